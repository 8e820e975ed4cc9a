// "How large must my buffers be?": puts a recording through the daemon's own ring, at several sizes.
import { KEYS } from "../../src/config/keys.ts";
import { BUFFERS } from "../../src/model/buffer.ts";
import { DlogError, messageOf, usageError } from "../../src/model/errors.ts";
import { ABSENT, RawEntry } from "../../src/model/raw_entry.ts";
import { Stamp } from "../../src/model/timestamp.ts";
import { forEachSavedEntry } from "../../src/parse/open.ts";
import { Ring } from "../../src/store/ring.ts";
import { RingReader } from "../../src/store/ring_reader.ts";
import { currentInstant } from "../../src/sys/clock.ts";
import { getopt } from "../../src/tools/shared/getopt.ts";
import { asLive } from "./recorded.ts";

const USAGE = "usage: deno task bench replay FILE [--sizes 256K,1M,...]";
const DEFAULT_SIZES = "64K,256K,1M,4M,16M";
const PERCENTILES = [50, 95, 99, 99.99, 100];

/** One size of one buffer. */
class Trial {
  readonly ring: Ring;
  /** How many appends took each time, in microseconds to two significant digits. */
  readonly #latencies = new Map<number, number>();

  constructor(readonly size: string, sizeBytes: number) {
    this.ring = Ring.create(new ArrayBuffer(sizeBytes));
  }

  append(entry: RawEntry) {
    const startMs = performance.now();
    this.ring.append(entry);
    this.ring.commit();
    const us = Number(((performance.now() - startMs) * 1000).toPrecision(2));
    this.#latencies.set(us, (this.#latencies.get(us) ?? 0) + 1);
  }

  percentileUs(percent: number) {
    let left = Math.ceil(this.ring.nextSequence * percent / 100);
    return [...this.#latencies].sort(([a], [b]) => a - b).find(([, count]) => (left -= count) <= 0)![0];
  }
}

function spanText(seconds: number) {
  if (!Number.isFinite(seconds)) return "-";
  const days = Math.floor(seconds / 86_400);
  return (days > 0 ? `${days}d ` : "") + new Date(seconds * 1000).toISOString().slice(11, 19);
}

function row(trial: Trial) {
  const { ring } = trial;
  const reader = new RingReader(ring.firstSequence, ABSENT, currentInstant);
  let [kept, textBytes, first, last] = [0, 0, Infinity, -Infinity];
  for (; reader.next(ring); kept++) {
    const { entry } = reader;
    textBytes += entry.tagLength + entry.messageLength;
    if (entry.stamps === Stamp.NONE) continue;
    const seconds = entry.sentRealSec + entry.sentRealNsec / 1e9;
    [first, last] = [Math.min(first, seconds), Math.max(last, seconds)];
  }
  return [
    trial.size,
    kept,
    `${Math.floor(100 * kept / ring.nextSequence)}%`,
    textBytes,
    ring.usedBytes,
    (ring.usedBytes / kept).toFixed(1),
    spanText(last - first),
    ...PERCENTILES.map((percent) => trial.percentileUs(percent)),
  ].map(String);
}

function report(buffer: number, trials: Trial[]) {
  const latencies = PERCENTILES.map((percent) => percent === 100 ? "max" : `p${percent}`);
  const rows = [
    ["size", "kept", "share", "text", "stored", "overhead", "span", ...latencies],
    ...trials.map(row),
  ];
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((cells) => cells[column]!.length)));
  const enough = trials.find(({ ring }) => ring.firstSequence === 0);
  return [
    `${BUFFERS[buffer] ?? "one buffer"}: ${trials[0]!.ring.nextSequence} entries`,
    ...rows.map((cells) => cells.map((cell, column) => cell.padStart(widths[column]!)).join("  ")),
    enough ? `The smallest of these that keeps them all is ${enough.size}.` : "None of these keeps them all.",
  ].join("\n");
}

function parseSizes(list: string) {
  return list.split(",").map((size) => {
    try {
      return { size: size.trim(), bytes: KEYS.main_size[0](size.trim()) };
    } catch (error) {
      throw usageError(`bad size '${size}': ${messageOf(error)}`);
    }
  }).sort((a, b) => a.bytes - b.bytes);
}

/** The report for a command line. */
export function replayReport(args: string[]): string {
  const parsed = getopt({ sizes: { value: "LIST", help: "the buffer sizes to try" } }, args);
  const [path, ...extra] = parsed.operands;
  if (path === undefined || extra.length > 0) throw usageError(USAGE);
  const sizes = parseSizes(parsed.text("sizes") ?? DEFAULT_SIZES);
  const trials = new Map<number, Trial[]>();
  const live = new RawEntry();
  const store = (buffer: number) => {
    if (!trials.has(buffer)) trials.set(buffer, sizes.map(({ size, bytes }) => new Trial(size, bytes)));
    for (const trial of trials.get(buffer)!) trial.append(live);
  };
  // Buffers are kept apart only if the recording says of every entry where it was.
  let knowsBuffers = true;
  forEachSavedEntry(path, (entry) => {
    asLive(entry, live);
    store(ABSENT);
    knowsBuffers &&= entry.buffer !== ABSENT;
    if (knowsBuffers) store(entry.buffer);
  });
  if (trials.size === 0) throw new DlogError("bad-data", `${path} has no entries`);
  return [
    ...[...trials].filter(([buffer]) => (buffer !== ABSENT) === knowsBuffers).sort(([a], [b]) => a - b).map((
      [buffer, ofBuffer],
    ) => report(buffer, ofBuffer)),
    "text: bytes of the tags and messages kept. stored: bytes that they take in the ring. overhead: stored\n" +
    "bytes for each entry. span: oldest to newest kept. p50 to max: microseconds to store one entry.",
  ].join("\n\n");
}

/** `deno task bench replay FILE` */
// deno-lint-ignore require-await
export async function replay(args: string[]): Promise<void> {
  // `deno task` runs in the project's root, and FILE is relative to where it was typed.
  Deno.chdir(Deno.env.get("INIT_CWD") ?? ".");
  try {
    console.log(replayReport(args));
  } catch (error) {
    console.error(`replay: ${messageOf(error)}`);
    Deno.exit(error instanceof DlogError && error.code === "invalid-argument" ? 2 : 1);
  }
}
