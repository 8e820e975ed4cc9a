// Plays a recording to a real daemon, through a real libdlog, from the recording's own processes and threads.
// Waiting out its pauses would take days, so the writers and our daemon share a clock that skips them.
import { Stamp } from "../../../src/model/timestamp.ts";
import { forEachSavedEntry } from "../../../src/parse/open.ts";
import { compileC } from "../../support/compile_c.ts";
import { BIN, ROOT } from "../../support/paths.ts";
import { TestLog } from "../../support/test_log.ts";
import { type Bench, LONG_PATIENCE_MS } from "../bench.ts";
import { ours, type Subject, throughOurLibrary } from "../subject.ts";

const NS_PER_MS = 1e6;
/** A longer pause is taken for a step of the recording's clock. */
const MAX_PAUSE_MS = 3_600_000;

/** Numbers keys in the order in which they come. */
function numberOf(numbers: Map<unknown, number>, key: unknown) {
  if (!numbers.has(key)) numbers.set(key, numbers.size);
  return numbers.get(key)!;
}

/** A program without a name is called after its first tag. Tizen 3 prints no entry with an empty tag. */
function readRecording(path: string) {
  const [processes, threads] = [new Map<number, number>(), new Map<string, number>()];
  const entries: { pauseMs: number; sender: number[]; name: string; text: unknown[] }[] = [];
  let latestMs = -Infinity;
  forEachSavedEntry(path, (entry) => {
    const ms = entry.stamps & Stamp.SENT_REAL
      ? entry.sentRealSec * 1000 + Math.floor(entry.sentRealNsec / NS_PER_MS)
      : latestMs + 1;
    entries.push({
      pauseMs: Math.min(MAX_PAUSE_MS, Math.max(0, ms - latestMs) || 0),
      sender: [numberOf(processes, entry.pid), numberOf(threads, `${entry.pid} ${entry.tid}`)],
      name: entry.process || entry.tag().toLowerCase(),
      text: [entry.priority, entry.tag() || "-", entry.message().replaceAll("\0", " ")],
    });
    latestMs = Math.max(latestMs, ms);
  });
  return entries;
}

export class Playback {
  readonly #dir: string;
  readonly #entries: ReturnType<typeof readRecording>;

  private constructor({ dir, options }: Bench) {
    this.#dir = `${dir}/playback`;
    this.#entries = readRecording(options.corpus);
  }

  /** The daemon is the built one, but for the name of the library in which it looks up libc's functions. */
  static async prepare(bench: Bench) {
    const playback = new Playback(bench);
    const dir = playback.#dir;
    Deno.mkdirSync(`${dir}/bin`, { recursive: true });
    Deno.symlinkSync(`${ROOT}/dist/lib`, `${dir}/lib`);
    await compileC("tests/bench/playback/player.c", dir, ["-rdynamic", "-pthread", "-ldl"]);
    const libc = await compileC("tests/bench/playback/daemon_clock.c", dir, ["-shared", "-fPIC"]);
    const daemon = Deno.readTextFileSync(`${BIN}/dlog_logger`).replaceAll('"libc.so.6"', `"${libc}"`);
    if (!daemon.includes(libc)) throw new Error("the playback needs the bundled daemon: run deno task build");
    Deno.writeTextFileSync(`${dir}/bin/dlog_logger`, daemon, { mode: 0o755 });
    return playback;
  }

  async startOurs() {
    const log = new TestLog();
    log.env.PLAYBACK_CLOCK = `${log.dir}/clock`;
    return throughOurLibrary(await ours("native", {}, log, `${this.#dir}/bin/dlog_logger`));
  }

  /** Sends `count` entries, going round the recording. Each gets a random time within its millisecond. */
  async play({ log, target }: Subject, count: number, hasNames = true) {
    const entries = Array.from({ length: count }, (_, index) => this.#entries[index % this.#entries.length]);
    let ms = 0;
    const timesNs = entries.map(({ pauseMs }) => Math.floor(((ms += pauseMs) + Math.random()) * NS_PER_MS))
      .sort((a, b) => a - b);
    const fields = entries.flatMap((
      { sender, name, text },
      index,
    ) => [timesNs[index], ...sender, hasNames ? name : "", ...text]);
    Deno.writeTextFileSync(`${log.dir}/script`, `${fields.join("\0")}\0`);
    const { code, stdout, stderr } = await log.spawn(`${this.#dir}/player`, [target, "script"], {
      input: "",
      env: { PLAYBACK_CLOCK: `${log.dir}/clock` },
    }).finished(LONG_PATIENCE_MS);
    if (code !== 0) throw new Error(`the player failed: ${stderr}`);
    return JSON.parse(stdout) as { failed: number; bytes: number };
  }
}
