import type { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { loadConfig } from "../../src/config/config.ts";
import { monotonicMs } from "../../src/sys/clock.ts";
import { connect, isServed, SocketType } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { cCommand } from "../support/c_build.ts";
import { needsProgram, needsRoot } from "../support/needs.ts";
import { ROOT, which } from "../support/paths.ts";
import { type Process, run } from "../support/process.ts";
import { type Random, seededRandom } from "../support/random.ts";
import { Descriptor } from "../support/raw_client.ts";
import { type JsonEntry, parseJsonLines, TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { check, type Truth, type Verdict } from "./checker.ts";
import { childDaemon, type Daemon } from "./daemons.ts";
import { bufferOf, kindOf, Outcome, SOAK_TAG, WRITER_KINDS } from "./numbered.ts";

const WRITERS = WRITER_KINDS.length;
const SLOW_BURST = 40;
const BUFFERS = ["main", "syslog"];
const SELECTION = "-b main -b syslog -v json,compact *:V";
const FOLLOW = ["-u", "0", ...SELECTION.split(" ")];
const MARKER = "marker";
const BAD_LINES = [
  "MAIN_SIZE=4 megs",
  "main_ctl_sock_rights=rw",
  "radio_ctl_sock=daemon.lock",
  "dlog_logger_conf_bad=dlogutil -v fancy",
];
const FAULT_WORDS = "in spite of this";

export interface SoakResult {
  /** How often each fault was injected. */
  injected: Record<string, number>;
  skipped: string[];
  /** By kind of writer. */
  acknowledged: Record<string, number>;
  verdicts: Record<string, Verdict>;
}

export interface SoakOptions {
  daemonOf?: (log: TestLog) => Daemon;
  /** How many entries a writer sends, on average, between two pauses. */
  burst?: number;
}

/** A daemon with writers, two readers and a file, and the faults that can befall them. */
class Rig {
  readonly log = new TestLog({
    syslog_size: "64K",
    syslog_force: 1,
    handle_logd: 1,
    write_timeout_ms: 100,
    epoll_time_ms: 20,
  });
  readonly daemon: Daemon;
  readonly disk: string;
  readonly killsAt: number[] = [];
  readonly writers: Process[] = [];
  readonly visitors: Process[] = [];
  follower!: Process;
  /** The number of each slot's writer. Its successor is of the same kind. */
  readonly numbers = WRITER_KINDS.map((_, slot) => slot - WRITERS);
  /** Each writer's first call since a time without sockets. */
  readonly servedFrom = WRITER_KINDS.map(() => 0);
  cWriter: string[] = [];

  constructor(readonly random: Random, daemonOf: (log: TestLog) => Daemon, readonly burst: number) {
    this.daemon = daemonOf(this.log);
    // A small ring, so that a reader who is stopped for a moment is overtaken.
    this.log.configure({ main_size: burst > SLOW_BURST ? "2M" : "64K" });
    this.disk = `${this.daemon.filesDir}/disk`;
  }

  get config() {
    return loadConfig(this.log.configPath);
  }

  async start() {
    this.cWriter = await cCommand("soak_writer");
    Deno.mkdirSync(this.disk, { recursive: true });
    if (!needsRoot) await this.log.ok(which("mount")!, ["-t", "tmpfs", "-o", "size=4G", "none", this.disk]);
    this.log.configure({ dlog_logger_conf_soak: `dlogutil -f ${this.disk}/kept ${SELECTION}` });
    await this.daemon.start();
    this.follower = this.log.spawn("dlogutil", FOLLOW);
    await this.mark("start");
    for (let slot = 0; slot < WRITERS; slot++) this.startWriter(slot);
    await Promise.all(this.numbers.map((_, slot) => this.untilServed(slot)));
    await this.startVisitor();
  }

  outcomesPath(writer: number) {
    return `${this.log.dir}/outcomes${writer}`;
  }

  async untilServed(slot: number) {
    const path = this.outcomesPath(this.numbers[slot]);
    const isServed = () => Deno.readFileSync(path).includes(Outcome.ACKNOWLEDGED, this.servedFrom[slot]);
    await until(`a call of ${path}`, isServed);
  }

  /** What a writer logged while no daemon or socket unit ran is known to go with it, until it finds the next. */
  async killWriter(slot: number) {
    if (this.servedFrom[slot] > 0) await this.untilServed(slot);
    await this.writers[slot].stop("SIGKILL");
  }

  /** Waits for its first entry. A reader that is still starting exits if the next fault takes the daemon away. */
  async startVisitor() {
    const visitor = this.log.spawn("dlogutil", FOLLOW);
    this.visitors.push(visitor);
    await until(
      "a new reader's first entry",
      () => visitor.status !== undefined || visitor.bytes.includes(`"tag":"${SOAK_TAG}"`),
    );
  }

  async killVisitor() {
    const { status, stderr } = await this.visitors.at(-1)!.stop("SIGKILL");
    assert.equal(status?.signal, "SIGKILL", `reader ${this.visitors.length} ended by itself: ${stderr}`);
  }

  startWriter(slot: number) {
    const writer = this.numbers[slot] += WRITERS;
    const path = this.outcomesPath(writer);
    Deno.writeTextFileSync(path, "");
    this.servedFrom[slot] = 0;
    const [program, ...words] = kindOf(writer) === "the C library"
      ? this.cWriter
      : [Deno.execPath(), "run", "-A", "--no-config", `${ROOT}/tests/soak/writer.ts`];
    this.writers[slot] = this.log.spawn(program, [...words, String(writer), path, String(this.burst)]);
  }

  /** Waits until the follower and the file have got as far as now, in each buffer. */
  async mark(name: string) {
    await until("the daemon", async () => (await this.log.run("dlogutil", ["-g"])).code === 0);
    for (const buffer of BUFFERS) {
      const message = `${name} of ${buffer}`;
      if (buffer === "main") await this.log.ok("dlogsend", ["-t", MARKER, message]);
      else {
        using socket = new Descriptor(connect(this.config.get("syslog_socket"), SocketType.DATAGRAM));
        socket.write(new TextEncoder().encode(`<14>${MARKER}: ${message}`));
      }
      await until(
        "the file",
        async () => (await run("tail", ["-c", "1000000", `${this.disk}/kept`])).stdout.includes(message),
      );
      await until("the follower", () => this.follower.bytes.lastIndexOf(message) >= 0);
    }
  }

  truth(): Truth {
    const outcomes = Array.from(
      { length: Math.max(...this.numbers) + 1 },
      (_, writer) =>
        writer > this.numbers[writer % WRITERS]
          ? new Uint8Array()
          : Deno.readFileSync(this.outcomesPath(writer)),
    );
    return { outcomes, killsAt: this.killsAt };
  }

  /** How long a fault lasts is part of the fault. */
  linger(maxMs: number) {
    return new Promise((resolve) => setTimeout(resolve, this.random(maxMs)));
  }

  async freeze({ pid }: { pid: number }, maxMs: number) {
    Deno.kill(pid, "SIGSTOP");
    await this.linger(maxMs);
    Deno.kill(pid, "SIGCONT");
  }

  async restartDaemon(signal: "SIGKILL" | "SIGTERM") {
    await this.daemon.restart(signal, () => {
      if (signal === "SIGKILL") this.killsAt.push(monotonicMs() / 1000);
      return this.linger(100);
    });
    if (this.daemon.hasSocketUnits) return;
    this.numbers.forEach((writer, slot) => {
      this.servedFrom[slot] = Deno.statSync(this.outcomesPath(writer)).size + 1;
    });
  }

  async [Symbol.asyncDispose]() {
    await this.daemon.stop();
    if (!needsRoot) await run(which("umount")!, ["--lazy", this.disk]);
    await this.log[Symbol.asyncDispose]();
  }
}

const FAULTS: Record<string, { needs?: string | undefined; inject(rig: Rig): Promise<unknown> }> = {
  "kill the daemon": { inject: (rig) => rig.restartDaemon("SIGKILL") },
  "restart the daemon": { inject: (rig) => rig.restartDaemon("SIGTERM") },
  "stop the daemon": { inject: (rig) => rig.freeze(rig.daemon, 1200) },
  "stop a writer": { inject: (rig) => rig.freeze(rig.writers[rig.random(WRITERS)], 300) },
  "stop a reader": { inject: (rig) => rig.freeze(rig.follower, 2500) },
  "clear the buffer": { inject: (rig) => rig.log.ok("dlogutil", ["-c"]) },
  "signal the daemon and the readers": {
    async inject(rig) {
      for (const signal of ["SIGHUP", "SIGUSR1", "SIGUSR2"] as const) {
        const readers = signal === "SIGHUP" ? [] : [rig.follower, rig.visitors.at(-1)!];
        for (const { pid } of [rig.daemon, ...readers]) Deno.kill(pid, signal);
        await rig.linger(100);
      }
      await rig.log.ok("dlogutil", ["-g"]);
    },
  },
  "restart with a bad config": {
    async inject(rig) {
      const [key, value] = BAD_LINES[rig.random(BAD_LINES.length)].split("=");
      rig.log.configure({ [key]: value });
      await rig.restartDaemon("SIGTERM");
      await until("the warning", async () => (await rig.daemon.warnings()).includes(FAULT_WORDS));
      rig.log.configure({ [key]: undefined });
    },
  },
  "kill a writer": {
    async inject(rig) {
      const slot = rig.random(WRITERS);
      await rig.killWriter(slot);
      rig.startWriter(slot);
    },
  },
  "kill a writer while the daemon is stopped": {
    async inject(rig) {
      const slot = rig.random(WRITERS);
      await rig.untilServed(slot);
      Deno.kill(rig.daemon.pid, "SIGSTOP");
      await rig.linger(600);
      await rig.killWriter(slot);
      Deno.kill(rig.daemon.pid, "SIGCONT");
      rig.startWriter(slot);
    },
  },
  "kill a reader": {
    async inject(rig) {
      await rig.killVisitor();
      await rig.startVisitor();
    },
  },
  "fill the disk": {
    needs: needsRoot,
    async inject(rig) {
      const resize = (size: string) => run(which("mount")!, ["-o", `remount,size=${size}`, rig.disk]);
      await until(
        "a full disk",
        async () => (await resize(String(Deno.statSync(`${rig.disk}/kept`).size + 65536))).code === 0,
      );
      await rig.linger(1500);
      await resize("4G");
    },
  },
  "exhaust descriptors": {
    needs: needsProgram("prlimit") ?? needsProgram("setpriv"),
    async inject(rig) {
      // Root may lack the capability to change another user's limits.
      const status = Deno.readTextFileSync(`/proc/${rig.daemon.pid}/status`);
      const [uid, gid] = [/^Uid:\s(\d+)/m, /^Gid:\s(\d+)/m].map((line) => line.exec(status)![1]);
      const asDaemon = [`--reuid=${uid}`, `--regid=${gid}`, "--keep-groups", "prlimit"];
      const limit = (soft: number) =>
        rig.log.ok(which("setpriv")!, [...asDaemon, `--pid=${rig.daemon.pid}`, `--nofile=${soft}:`]);
      await limit(3);
      isServed(`${rig.config.get("runtime_dir")}/main.wr`);
      await rig.linger(500);
      await limit(1024);
    },
  },
};

/** The whole lines of what may be too long for one string. */
function linesOf(bytes: Buffer) {
  const lines = [];
  for (let at = 0, end; (end = bytes.indexOf("\n", at)) >= 0; at = end + 1) {
    lines.push(bytes.toString("utf8", at, end));
  }
  return lines;
}

/** Checks each buffer by itself, so that one's notice covers no loss in another. */
function judge(truth: Truth, who: string, all: JsonEntry[], isComplete: boolean) {
  return BUFFERS.flatMap((name) => {
    const entries = all.filter(({ buffer, tag, message }) =>
      buffer === name && tag !== MARKER && !message.includes(FAULT_WORDS)
    );
    // A passing reader is only known to have got an entry of some buffer.
    if (!isComplete && !entries.some(({ lost }) => lost === undefined)) return [];
    const outcomes = truth.outcomes.map((calls, writer) =>
      bufferOf(writer) === name ? calls : new Uint8Array()
    );
    return [[`${who} of ${name}`, check({ ...truth, outcomes }, { entries, isComplete })] as const];
  });
}

/**
 * A file may have a line that a full disk or a kill tore. After each kill it may also repeat the write that had
 * finished but was not yet noted. That is one run of each buffer's entries, since buffers are merged afresh.
 */
function fileEntries(path: string, { killsAt }: Truth) {
  const seen = new Set<string>();
  const repeats = Object.fromEntries(BUFFERS.map((name) => [name, { runs: 0, isInRun: false }]));
  const whole = linesOf(readFileSync(path)).filter((line) => line.endsWith("}"));
  return parseJsonLines(whole).flatMap((entry, index) => {
    const isRepeated = seen.has(whole[index]);
    seen.add(whole[index]);
    const repeat = repeats[entry.buffer!];
    if (isRepeated && !repeat.isInRun) repeat.runs++;
    // The new daemon's notices can stand inside the run.
    if (isRepeated || entry.lost === undefined) repeat.isInRun = isRepeated;
    if (!isRepeated) return [entry];
    // Without its count, a notice that is repeated too often is a fault like any other entry.
    return repeat.runs > killsAt.length ? [{ ...entry, lost: undefined }] : [];
  });
}

/** Injects every fault, in rounds of a seeded order, until `seconds` have passed. */
export async function soak(
  seed: number,
  seconds: number,
  { daemonOf = childDaemon, burst = SLOW_BURST }: SoakOptions = {},
): Promise<SoakResult> {
  await using rig = new Rig(seededRandom(seed), daemonOf, burst);
  const usable = Object.keys(FAULTS).filter((name) => FAULTS[name].needs === undefined);
  const injected = Object.fromEntries(usable.map((name) => [name, 0]));
  await rig.start();
  const endMs = monotonicMs() + seconds * 1000;
  do {
    for (const round = [...usable]; round.length > 0;) {
      const [name] = round.splice(rig.random(round.length), 1);
      await FAULTS[name].inject(rig);
      injected[name]++;
      await rig.linger(300);
    }
  } while (monotonicMs() < endMs);
  await Promise.all(rig.writers.map((_, slot) => rig.killWriter(slot)));
  await rig.mark("end");
  await rig.killVisitor();
  const truth = rig.truth();
  const acknowledged: Record<string, number> = {};
  truth.outcomes.forEach((calls, writer) => {
    acknowledged[kindOf(writer)] = calls.reduce(
      (sum, outcome) => sum + Number(outcome === Outcome.ACKNOWLEDGED),
      acknowledged[kindOf(writer)] ?? 0,
    );
  });
  const entriesOf = (reader: Process) => parseJsonLines(linesOf(reader.bytes));
  return {
    injected,
    skipped: Object.entries(FAULTS).flatMap(([name, { needs }]) => needs ? [`${name}: ${needs}`] : []),
    acknowledged,
    verdicts: Object.fromEntries([
      ...judge(truth, "follower", entriesOf(rig.follower), true),
      ...judge(truth, "file", fileEntries(`${rig.disk}/kept`, truth), true),
      ...rig.visitors.flatMap((visitor, index) =>
        judge(truth, `reader ${index + 1}`, entriesOf(visitor), false)
      ),
    ]),
  };
}
