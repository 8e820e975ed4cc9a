import { isServed } from "../../src/sys/socket.ts";
import { assert } from "./assert.ts";
import { BIN, forAnyUser, ROOT } from "./paths.ts";
import { Process, type SpawnOptions } from "./process.ts";
import { until } from "./until.ts";

export interface JsonEntry {
  buffer?: string;
  priority: string;
  tag: string;
  message: string;
  pid?: number;
  tid?: number;
  uid?: number;
  sent_mono?: string;
  sent_real?: string;
  recv_mono?: string;
  recv_real?: string;
  lost?: number;
  cause?: string;
  process?: string;
}

export type Settings = Record<string, string | number | undefined>;

export function parseJsonLines(lines: string[]): JsonEntry[] {
  return lines.map((line) => JSON.parse(line));
}

export function totalLost(entries: JsonEntry[]) {
  return entries.reduce((sum, { lost = 0 }) => sum + lost, 0);
}

/** A private log in a folder of its own, used through the built executables. Declare it with `await using`. */
export class TestLog {
  readonly dir = Deno.makeTempDirSync({ prefix: "dlog-" });
  readonly runtimeDir = `${this.dir}/run`;
  readonly configPath = `${this.dir}/dlog.conf`;
  readonly env: Record<string, string> = {
    DLOG_CONFIG_PATH: this.configPath,
    TZ: "UTC",
    NO_COLOR: "",
    CI: "",
  };
  daemon!: Process;
  readonly #processes: Process[] = [];
  #settings: Settings;

  /** Every path points into the folder, so that no test can touch the host's log. */
  constructor(settings: Settings = {}) {
    Deno.chmodSync(this.dir, 0o755);
    this.#settings = {
      backend: "pipe",
      runtime_dir: this.runtimeDir,
      handle_kmsg: 0,
      syslog_socket: `${this.dir}/dev-log`,
      logd_socket_dir: `${this.dir}/socket`,
      boots_path: `${this.dir}/boots`,
      pstore_paths: `${this.dir}/pstore`,
      critical_path: `${this.dir}/critical`,
      event_log_tags: `${this.dir}/event-log-tags`,
      ...Object.fromEntries(
        ["main", "radio", "system", "apps"].map((name) => [name, `${this.dir}/dev/log_${name}`]),
      ),
      // A loaded test machine can keep the daemon off the CPU for longer than the default.
      write_timeout_ms: 30_000,
    };
    this.configure(settings);
  }

  /** A log whose daemon is running. */
  static async start(settings: Settings = {}) {
    const log = new TestLog(settings);
    try {
      await log.startDaemon();
      return log;
    } catch (error) {
      await log[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Changes keys in the config file. `undefined` removes one. */
  configure(settings: Settings) {
    this.#settings = { ...this.#settings, ...settings };
    const lines = Object.entries(this.#settings).filter(([, value]) => value !== undefined);
    Deno.writeTextFileSync(this.configPath, lines.map(([key, value]) => `${key}=${value}\n`).join(""));
  }

  /** Starts the daemon, or the given command that execs it, and waits until it serves `socket`. */
  async startDaemon(
    { command = ["dlog_logger"], socket = `${this.runtimeDir}/main.ctl`, ...options }: SpawnOptions & {
      command?: string[];
      socket?: string;
    } = {},
  ) {
    const daemon = this.daemon = this.spawn(command[0]!, command.slice(1), options);
    await until("the daemon's socket", () => daemon.status !== undefined || isServed(socket));
    assert.equal(daemon.status, undefined, `the daemon exited: ${daemon.stderr}`);
    return daemon;
  }

  async restartDaemon(signal: Deno.Signal = "SIGTERM") {
    await this.daemon.stop(signal);
    await this.startDaemon();
  }

  /** Starts one of our tools by name, or any program by path. It is killed when the test ends. */
  spawn(program: string, args: string[] = [], options: SpawnOptions = {}) {
    const path = program.includes("/") ? program : `${BIN}/${program}`;
    const words = [path, ...args].map((word) =>
      options.uid === undefined ? word : forAnyUser(word, this.dir)
    );
    const process = new Process(words[0], words.slice(1), {
      cwd: this.dir,
      ...options,
      env: { ...this.env, ...options.env },
    });
    this.#processes.push(process);
    return process;
  }

  run(program: string, args: string[] = [], options: SpawnOptions = {}) {
    return this.spawn(program, args, { input: "", ...options }).finished();
  }

  /** As `run`, and asserts success. */
  async ok(program: string, args: string[] = [], options: SpawnOptions = {}) {
    const process = await this.run(program, args, options);
    assert.equal(process.code, 0, `${program} ${args.join(" ").slice(0, 200)}: ${process.stderr}`);
    return process;
  }

  /** Starts a Deno program in which `dlog` and `dlogutil` are the two libraries. */
  program(source: string, options: SpawnOptions & { permissions?: string[] } = {}) {
    const path = `${this.dir}/program${this.#processes.length}.js`;
    const imports = ["dlog", "dlogutil"].filter((name) => new RegExp(`\\b${name}\\.`).test(source))
      .map((name) => `import * as ${name} from "${ROOT}/src/lib${name}/mod.ts";\n`);
    const text = imports.join("") + source;
    Deno.writeTextFileSync(path, options.uid === undefined ? text : forAnyUser(text, this.dir));
    const permissions = options.permissions ?? ["--allow-ffi"];
    return this.spawn(Deno.execPath(), ["run", "--quiet", "--no-config", ...permissions, path], {
      ...options,
      env: { NO_COLOR: "1", ...options.env },
    });
  }

  /** The stored entries at every priority, or those that `args` select. */
  async entries(...args: string[]) {
    return parseJsonLines((await this.ok("dlogutil", ["-d", "-v", "json,compact", "*:V", ...args])).lines);
  }

  async messages(...args: string[]) {
    return (await this.entries(...args)).map(({ message }) => message);
  }

  async [Symbol.asyncDispose]() {
    await Promise.all(this.#processes.map((process) => process.stop("SIGKILL")));
    Deno.removeSync(this.dir, { recursive: true });
  }
}
