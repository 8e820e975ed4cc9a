import { assert } from "./assert.ts";
import { compileC } from "./compile_c.ts";
import { needsFile, needsProgram, needsRoot } from "./needs.ts";
import { Process } from "./process.ts";
import { until } from "./until.ts";

/** What `testIf` is given for a test that mounts the devices. */
export const needsLoggerDevices = [needsRoot, needsFile("/dev/fuse"), needsProgram("cc")];

export interface DriverOptions {
  /** A power of two. */
  ringBytes?: number;
  /** 1 is a driver from before headers had a uid. */
  newestVersion?: 1 | 2;
  mode?: number;
  gid?: number;
  names?: string[];
}

let program: Promise<string> | undefined;

function compileOnce() {
  if (program !== undefined) return program;
  const dir = Deno.makeTempDirSync({ prefix: "dlog-driver-" });
  addEventListener("unload", () => Deno.removeSync(dir, { recursive: true }));
  return program = compileC("tests/support/logger_device.c", dir);
}

/** A double of the kernel's logger driver, mounted in a folder of its own. Declare it with `await using`. */
export class LoggerDevices {
  readonly dir = Deno.makeTempDirSync({ prefix: "dlog-dev-" });
  /** For a `TestLog`. The backend is left to detection. */
  readonly settings = {
    backend: undefined,
    main: `${this.dir}/log_main`,
    radio: `${this.dir}/log_radio`,
    system: `${this.dir}/log_system`,
    apps: `${this.dir}/log_events`,
  };
  #server!: Process;

  static async mount({
    ringBytes = 1024 * 1024,
    newestVersion = 2,
    mode = 0o662,
    gid = 0,
    names = ["log_main", "log_radio", "log_system", "log_events"],
  }: DriverOptions = {}) {
    const devices = new LoggerDevices();
    const args = [devices.dir, ringBytes, newestVersion, 4076, mode, gid, ...names].map(String);
    const server = devices.#server = new Process(await compileOnce(), args);
    await until("the devices", () => server.lines.length > 0 || server.status !== undefined);
    assert.deepEqual(server.lines, ["ready"], server.stderr);
    return devices;
  }

  /** An errno of 0 ends the failure. */
  failWrites(errno: number) {
    return this.#command(`w ${errno}`);
  }

  failReads(errno: number) {
    return this.#command(`r ${errno}`);
  }

  /** Sets the driver's clock off from the real one. */
  shiftClock(seconds: number) {
    return this.#command(`t ${seconds}`);
  }

  async #command(line: string) {
    const answers = this.#server.lines.length;
    await this.#server.write(`${line}\n`);
    await until("the driver's answer", () => this.#server.lines.length > answers);
  }

  async [Symbol.asyncDispose]() {
    await this.#server.closeStdin();
    await this.#server.finished();
    Deno.removeSync(this.dir);
  }
}
