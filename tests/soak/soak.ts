import { monotonicMs } from "../../src/sys/clock.ts";
import { isServed } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { cCommand } from "../support/c_build.ts";
import { needsProgram, needsRoot } from "../support/needs.ts";
import { ROOT, which } from "../support/paths.ts";
import { type Process, run } from "../support/process.ts";
import { type Random, seededRandom } from "../support/random.ts";
import { type JsonEntry, parseJsonLines, TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { check, type Observation, type Truth, type Verdict } from "./checker.ts";
import { isInC, Outcome, SOAK_TAG } from "./numbered.ts";

const WRITERS = 6;
const FOLLOW = ["-b", "main", "-u", "0", "-v", "json", "*:V"];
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
  acknowledged: number;
  verdicts: Record<string, Verdict>;
}

/** A daemon with writers, two readers and a file, and the faults that can befall them. */
class Rig {
  // A small ring, so that a reader who is stopped for a moment is overtaken.
  readonly log = new TestLog({ main_size: "64K", write_timeout_ms: 100, epoll_time_ms: 20 });
  readonly disk = `${this.log.dir}/disk`;
  readonly killsAt: number[] = [];
  readonly writers: Process[] = [];
  readonly visitors: Process[] = [];
  follower!: Process;
  writerCount = 0;
  cWriter: string[] = [];

  constructor(readonly random: Random) {}

  async start() {
    this.cWriter = await cCommand("soak_writer");
    Deno.mkdirSync(this.disk);
    if (!needsRoot) await this.log.ok(which("mount")!, ["-t", "tmpfs", "-o", "size=4G", "none", this.disk]);
    this.log.configure({ dlog_logger_conf_soak: `dlogutil -b main -v json -f ${this.disk}/kept *:V` });
    await this.log.startDaemon();
    this.follower = this.log.spawn("dlogutil", FOLLOW);
    await this.mark("start");
    for (let slot = 0; slot < WRITERS; slot++) this.startWriter(slot);
    await until(
      "every writer",
      () => this.truth().outcomes.every((calls) => calls.includes(Outcome.ACKNOWLEDGED)),
    );
    await this.startVisitor();
  }

  /** Waits for its first entry. A reader that is still starting exits if the next fault takes the daemon away. */
  async startVisitor() {
    const visitor = this.log.spawn("dlogutil", FOLLOW);
    this.visitors.push(visitor);
    await until(
      "a new reader's first entry",
      () => visitor.status !== undefined || parseJsonLines(visitor.lines).some(({ tag }) => tag === SOAK_TAG),
    );
  }

  async killVisitor() {
    const { status, stderr } = await this.visitors.at(-1)!.stop("SIGKILL");
    assert.equal(status?.signal, "SIGKILL", `reader ${this.visitors.length} ended by itself: ${stderr}`);
  }

  startWriter(slot: number) {
    const path = `${this.log.dir}/outcomes${this.writerCount}`;
    Deno.writeTextFileSync(path, "");
    if (isInC(this.writerCount)) {
      const [program, ...words] = this.cWriter;
      this.writers[slot] = this.log.spawn(program, [...words, String(this.writerCount++), path]);
      return;
    }
    const args = [
      `${ROOT}/tests/soak/writer.ts`,
      String(this.writerCount++),
      path,
      `${this.log.runtimeDir}/main.wr`,
    ];
    this.writers[slot] = this.log.spawn(Deno.execPath(), ["run", "-A", "--no-config", ...args]);
  }

  /** Waits until the follower and the file have got as far as now. */
  async mark(name: string) {
    await until("the daemon", async () => (await this.log.run("dlogutil", ["-g"])).code === 0);
    await this.log.ok("dlogsend", ["-t", MARKER, name]);
    await this.follower.untilOutput(`"${name}"`);
    await until(
      "the file",
      async () => (await run("tail", ["-c", "4096", `${this.disk}/kept`])).stdout.includes(`"${name}"`),
    );
  }

  truth(): Truth {
    const outcomes = Array.from(
      { length: this.writerCount },
      (_, writer) => Deno.readFileSync(`${this.log.dir}/outcomes${writer}`),
    );
    return { outcomes, killsAt: this.killsAt };
  }

  /** How long a fault lasts is part of the fault. */
  linger(maxMs: number) {
    return new Promise((resolve) => setTimeout(resolve, this.random(maxMs)));
  }

  async freeze(process: Process, maxMs: number) {
    process.signal("SIGSTOP");
    await this.linger(maxMs);
    process.signal("SIGCONT");
  }

  async restartDaemon(signal: Deno.Signal) {
    const { code, stderr } = await this.log.daemon.stop(signal);
    if (signal === "SIGKILL") this.killsAt.push(monotonicMs() / 1000);
    else if (code !== 0) throw new Error(`the daemon exited with ${code}: ${stderr}`);
    await this.linger(100);
    await this.log.startDaemon();
  }

  async [Symbol.asyncDispose]() {
    if (!needsRoot) await run(which("umount")!, ["--lazy", this.disk]);
    await this.log[Symbol.asyncDispose]();
  }
}

const FAULTS: Record<string, { needs?: string | undefined; inject(rig: Rig): Promise<unknown> }> = {
  "kill the daemon": { inject: (rig) => rig.restartDaemon("SIGKILL") },
  "restart the daemon": { inject: (rig) => rig.restartDaemon("SIGTERM") },
  "stop the daemon": { inject: (rig) => rig.freeze(rig.log.daemon, 1200) },
  "stop a writer": { inject: (rig) => rig.freeze(rig.writers[rig.random(WRITERS)], 300) },
  "stop a reader": { inject: (rig) => rig.freeze(rig.follower, 2500) },
  "clear the buffer": { inject: (rig) => rig.log.ok("dlogutil", ["-c"]) },
  "signal the daemon and the readers": {
    async inject(rig) {
      for (const signal of ["SIGHUP", "SIGUSR1", "SIGUSR2"] as const) {
        const readers = signal === "SIGHUP" ? [] : [rig.follower, rig.visitors.at(-1)!];
        for (const process of [rig.log.daemon, ...readers]) process.signal(signal);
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
      await rig.log.daemon.untilOutput(FAULT_WORDS, "stderr");
      rig.log.configure({ [key]: undefined });
    },
  },
  "kill a writer": {
    async inject(rig) {
      const slot = rig.random(WRITERS);
      await rig.writers[slot].stop("SIGKILL");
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
    needs: needsProgram("prlimit"),
    async inject(rig) {
      const limit = (soft: number) =>
        rig.log.ok(which("prlimit")!, [`--pid=${rig.log.daemon.pid}`, `--nofile=${soft}:`]);
      await limit(3);
      isServed(`${rig.log.runtimeDir}/main.wr`);
      await rig.linger(500);
      await limit(1024);
    },
  },
};

function observe(entries: JsonEntry[], isComplete: boolean): Observation {
  return {
    entries: entries.filter(({ tag, message }) => tag !== MARKER && !message.includes(FAULT_WORDS)),
    isComplete,
  };
}

/**
 * A file may have a line that a full disk or a kill tore. After each kill it may also repeat one run of entries:
 * the write that had finished but was not yet noted.
 */
function fileEntries(path: string, { killsAt }: Truth) {
  const seen = new Set<string>();
  let repeatedRuns = 0;
  let isInRun = false;
  const whole = Deno.readTextFileSync(path).split("\n").filter((line) => line.endsWith("}"));
  return parseJsonLines(whole.filter((line) => {
    if (seen.has(line) && !isInRun) repeatedRuns++;
    isInRun = seen.has(line);
    seen.add(line);
    return !isInRun || repeatedRuns > killsAt.length;
  }));
}

/** Injects every fault, in rounds of a seeded order, until `seconds` have passed. */
export async function soak(seed: number, seconds: number): Promise<SoakResult> {
  await using rig = new Rig(seededRandom(seed));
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
  await Promise.all(rig.writers.map((writer) => writer.stop("SIGKILL")));
  await rig.mark("end");
  await rig.killVisitor();
  const truth = rig.truth();
  const visits = rig.visitors.map((
    visitor,
    index,
  ) => [`reader ${index + 1}`, check(truth, observe(parseJsonLines(visitor.lines), false))]);
  return {
    injected,
    skipped: Object.entries(FAULTS).flatMap(([name, { needs }]) => needs ? [`${name}: ${needs}`] : []),
    acknowledged: truth.outcomes.reduce(
      (sum, outcomes) => sum + outcomes.filter((outcome) => outcome === Outcome.ACKNOWLEDGED).length,
      0,
    ),
    verdicts: {
      follower: check(truth, observe(parseJsonLines(rig.follower.lines), true)),
      file: check(truth, observe(fileEntries(`${rig.disk}/kept`, truth), true)),
      ...Object.fromEntries(visits),
    },
  };
}
