// The two writing libraries behind one interface, and every way in which they reach a log.
import { CORE_BUFFERS, type CoreBufferName } from "../../src/model/buffer.ts";
import { assert } from "./assert.ts";
import { type Backend, BackendLog, BACKENDS } from "./backends.ts";
import { C_BUILD, isEmulated, needsC, spawnC } from "./c_build.ts";
import { ROOT } from "./paths.ts";
import type { Process } from "./process.ts";
import type { Settings, TestLog } from "./test_log.ts";
import { until } from "./until.ts";

export interface Calls {
  kind?: "plain" | "numbered" | "secure" | "critical" | "minimum" | "sleep";
  buffer?: CoreBufferName | number;
  priority?: number;
  count?: number;
  message?: string;
}

/** A running program that logs what it is told to. */
export class Puppet {
  constructor(readonly process: Process) {}

  get pid() {
    return this.process.pid;
  }

  async call(
    tag: string,
    { kind = "plain", buffer = "main", priority = 4, count = 1, message = "text" }: Calls = {},
  ) {
    const { process } = this;
    const index = process.lines.length;
    const texts = [tag, message].map((text) => `x${new TextEncoder().encode(text).toHex()}`);
    const id = typeof buffer === "number" ? buffer : CORE_BUFFERS.indexOf(buffer);
    await process.write(`${[kind, id, priority, count, ...texts].join(" ")}\n`);
    await until("the writer's answer", () => process.lines.length > index || process.status !== undefined);
    assert.equal(process.status, undefined, process.stderr);
    const [written, filtered, error] = JSON.parse(process.lines[index]) as number[];
    return { written, filtered, error };
  }

  /** How many of the calls wrote. None may fail. */
  async log(tag: string, calls: Calls = {}) {
    const { written, error } = await this.call(tag, calls);
    assert.equal(error, 0);
    return written;
  }

  /** Blocks for the second in which a change of rules must take hold. */
  sleep(seconds = 1) {
    return this.call("", { kind: "sleep", count: seconds });
  }

  async end() {
    await this.process.closeStdin();
    const { code, stderr } = await this.process.finished();
    assert.deepEqual([stderr, code], ["", 0]);
  }
}

const TYPESCRIPT = {
  name: "TypeScript",
  needs: [],
  start: (log: TestLog) => {
    const args = ["run", "--quiet", "--no-config", "--allow-ffi", `${ROOT}/tests/support/writer_puppet.ts`];
    return Promise.resolve(new Puppet(log.spawn(Deno.execPath(), args)));
  },
};
const C = {
  name: "C",
  needs: needsC,
  start: async (log: TestLog) => new Puppet(await spawnC(log, "puppet")),
};

/** A run for another build of the C has no need to repeat the TypeScript. */
export const WRITERS = C_BUILD === "plain" ? [TYPESCRIPT, C] : [C];

export interface Route extends Omit<Backend, "name"> {
  name: string;
  open(settings?: Settings): Promise<BackendLog>;
}

/**
 * Starts a daemon and waits for all its sockets, since a C program can be quicker than that. For one from before
 * queues, writers find links to its write sockets, with no queue's socket beside them.
 */
export async function startDaemon(log: TestLog, { hasQueues }: { hasQueues: boolean }) {
  const moved = hasQueues ? [] : CORE_BUFFERS;
  log.configure(Object.fromEntries(moved.map((buffer) => [`${buffer}_write_sock`, `${buffer}.old`])));
  await log.startDaemon();
  await log.ok("dlogutil", ["-g"]);
  for (const buffer of moved) {
    log.configure({ [`${buffer}_write_sock`]: undefined });
    await Deno.remove(`${log.runtimeDir}/${buffer}.wr`).catch(() => {});
    await Deno.symlink(`${buffer}.old`, `${log.runtimeDir}/${buffer}.wr`);
  }
}

function routeOf(backend: Backend, name: string = backend.name): Route {
  const open = async (settings: Settings = {}) => {
    const log = await BackendLog.open({ ...backend, needsDaemon: false }, { settings });
    if (backend.needsDaemon) await startDaemon(log, { hasQueues: name === "queue" });
    return log;
  };
  return { ...backend, name, open };
}

export const QUEUE = routeOf(BACKENDS[0], "queue");
/** qemu-user does not pass the logger driver's ioctls on. */
export const ROUTES = [QUEUE, ...BACKENDS.map((backend) => routeOf(backend))]
  .filter(({ name }) => !isEmulated || name !== "logger");
