import { basename, dirname } from "node:path";
import { assert } from "../../support/assert.ts";
import { Process, type SpawnOptions } from "../../support/process.ts";
import { parseJsonLines } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";
import { baseImage } from "./base_image.ts";
import { createCgroups, removeCgroup } from "./cgroup.ts";
import { buildBaseRpm, CURRENT, onHost, type PackageSet, rpmPath } from "./packages.ts";

export const UNIT = "dlog_logger.service";
/** While these are up, any client starts a stopped daemon. */
export const SOCKET_UNITS = ["dlog_logger.socket", "dlog_control.socket"];
export const CORE_RPMS = ["dlog", "dlog-logger", "dlog-isu", "dlogutil"];

export interface BootOptions {
  nspawnArgs?: string[];
  /** Installed with the core ones. */
  rpms?: string[];
  /** Where the RPMs come from. Default: the current version's. */
  packages?: PackageSet;
}

export interface CommandOptions extends Pick<SpawnOptions, "input" | "holdStdout"> {
  user?: string;
}

/** Debian under real systemd, with no network, on a root folder of its own. Declare it with `await using`. */
export class Container {
  readonly #dir = Deno.makeTempDirSync({ prefix: "dlog-container-" });
  readonly #root = `${this.#dir}/root`;
  readonly #nspawnArgs: string[];
  readonly #processes: Process[] = [];
  #nspawn: Process | undefined;
  #cgroups: string[] = [];
  #initPid = 0;

  private constructor(nspawnArgs: string[]) {
    this.#nspawnArgs = nspawnArgs;
  }

  /** A container in which the RPMs have been installed since it booted. */
  static async boot({ nspawnArgs = [], rpms = [], packages = CURRENT }: BootOptions = {}) {
    const box = new Container(nspawnArgs);
    try {
      await box.#mountRoot();
      await box.#start();
      await box.rpm("-i", [await buildBaseRpm(box.#dir, packages)]);
      await box.rpm("-i", [...CORE_RPMS, ...rpms].map((name) => rpmPath(name, packages)));
      return box;
    } catch (error) {
      await box[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** Where the host sees a path of the running container, /run and /tmp included. Absolute links lead outside. */
  path(inside: string) {
    return `/proc/${this.#initPid}/root${inside}`;
  }

  read(path: string) {
    return Deno.readTextFileSync(this.path(path));
  }

  write(path: string, content: string | Uint8Array, mode = 0o644) {
    Deno.mkdirSync(this.path(dirname(path)), { recursive: true });
    Deno.writeFileSync(
      this.path(path),
      typeof content === "string" ? new TextEncoder().encode(content) : content,
      {
        mode,
      },
    );
  }

  copyIn(hostPath: string, path: string) {
    this.write(path, Deno.readFileSync(hostPath), Deno.statSync(hostPath).mode! & 0o777);
  }

  /** Starts a shell command. Signals do not reach it, but it ends with the container. */
  spawn(command: string, { user = "root", ...options }: CommandOptions = {}) {
    const process = new Process("nsenter", [
      ...["--all", `--target=${this.#initPid}`],
      ...["setpriv", `--reuid=${user}`, `--regid=${user === "nobody" ? "nogroup" : user}`, "--init-groups"],
      ...["env", "-i", "PATH=/usr/sbin:/usr/bin", "sh", "-c", command],
    ], options);
    this.#processes.push(process);
    return process;
  }

  run(command: string, options: CommandOptions = {}) {
    return this.spawn(command, { input: "", ...options }).finished();
  }

  /** As `run`, and asserts success. */
  async ok(command: string, options: CommandOptions = {}) {
    const process = await this.run(command, options);
    if (process.code === 0) return process;
    const journal = await this.run("journalctl --no-pager -n 20");
    assert.fail(`${command}: status ${process.code}: ${process.stdout}${process.stderr}\n${journal.stdout}`);
  }

  /** Runs rpm on files of the host's. Its scriptlets must have nothing to complain of. */
  async rpm(flags: string, hostPaths: string[]) {
    for (const path of hostPaths) this.copyIn(path, `/root/${basename(path)}`);
    const process = await this.ok(
      `cd /root && rpm ${flags} ${hostPaths.map((path) => basename(path)).join(" ")}`,
    );
    assert.doesNotMatch(process.stderr, /fail|error/i);
    return process;
  }

  install(...names: string[]) {
    return this.rpm("-i", names.map((name) => rpmPath(name)));
  }

  async property(unit: string, name: string) {
    return (await this.ok(`systemctl show --value -p ${name} ${unit}`)).stdout.trim();
  }

  /** The stored entries at every priority, or those that `args` select. */
  async entries(args = "") {
    return parseJsonLines((await this.ok(`dlogutil -d -v json '*:V' ${args}`)).lines);
  }

  async messages(args = "") {
    return (await this.entries(args)).map(({ message }) => message);
  }

  /** Shuts down in order, and boots from the same root. */
  async reboot() {
    await this.run("systemctl poweroff");
    await until("the container to power off", () => {
      // nsenter stops itself when systemd stops its command, and could then not reap it.
      for (const process of this.#processes) process.signal("SIGCONT");
      return this.#nspawn!.status;
    });
    await this.#stop();
    await this.#start();
  }

  async [Symbol.asyncDispose]() {
    await this.#stop();
    await new Process("umount", ["--lazy", this.#root]).finished();
    Deno.removeSync(this.#dir, { recursive: true });
  }

  async #mountRoot() {
    for (const name of ["root", "upper", "work"]) Deno.mkdirSync(`${this.#dir}/${name}`);
    const layers = `lowerdir=${baseImage()},upperdir=${this.#dir}/upper,workdir=${this.#dir}/work`;
    await onHost("mount", ["-t", "overlay", "overlay", "-o", layers, this.#root]);
  }

  async #start() {
    const name = basename(this.#dir);
    this.#cgroups = createCgroups(name);
    const enter = this.#cgroups.map((path) => `echo $$ >${path}/cgroup.procs; `).join("");
    const nspawn = this.#nspawn = new Process("sh", [
      ...["-ec", `${enter}exec "$@"`, "sh", "systemd-nspawn", "--boot", "--register=no", "--keep-unit"],
      ...["--private-network", "--link-journal=no", "--console=read-only", `--machine=${name}`],
      ...[`--directory=${this.#root}`, ...this.#nspawnArgs],
    ]);
    this.#initPid = await until("the container's systemd", () => {
      assert.equal(nspawn.status, undefined, `the container exited: ${nspawn.stdout}${nspawn.stderr}`);
      return initOf(nspawn.pid);
    });
    await until(() => `the container to boot: ${nspawn.stdout}`, async () => {
      return /running|degraded/.test((await this.run("systemctl is-system-running --wait")).stdout);
    });
  }

  async #stop() {
    const init = this.#nspawn && initOf(this.#nspawn.pid);
    if (init !== undefined) Deno.kill(init, "SIGKILL");
    await Promise.all([this.#nspawn, ...this.#processes.splice(0)].map((process) => process?.finished()));
    this.#cgroups.splice(0).forEach(removeCgroup);
  }
}

function initOf(nspawnPid: number) {
  try {
    const children = Deno.readTextFileSync(`/proc/${nspawnPid}/task/${nspawnPid}/children`).split(" ");
    const init = children.find((pid) => pid && Deno.readTextFileSync(`/proc/${pid}/comm`) === "systemd\n");
    return init === undefined ? undefined : Number(init);
  } catch {
    return undefined;
  }
}
