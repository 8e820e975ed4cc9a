// What the kernel logged between the daemon's last sync and its own end. A record of pstore does not name its boot,
// so one is taken for the last boot's if no daemon has seen it before, and it agrees with what that boot kept.
import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import { ABSENT, RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { KMSG_TAG } from "../../protocol/kmsg.ts";
import { checksum } from "../../protocol/native/boot_file.ts";
import { type KernelDump, type KernelLine, parseKernelDump } from "../../protocol/pstore.ts";

/** systemd-pstore also joins the dumps into `dmesg.txt`. One that ends in `.enc.z` could not be decompressed. */
const RECORD_NAME = /^(?:dmesg|console)-[^.]+$/;
/** systemd-pstore files EFI's records two folders down, and our unit copies them one further. */
const MAX_DEPTH = 3;
const MAX_RECORDS = 256;
const MAX_RECORD_BYTES = 4 * 1024 * 1024;
const MAX_TOTAL_BYTES = 16 * 1024 * 1024;

async function* recordsIn(folder: string, depth: number): AsyncGenerator<string> {
  const children = await Array.fromAsync(Deno.readDir(folder)).catch(() => []);
  // Where names differ by more than a slot's number, later ones are newer.
  for (const { name, isFile, isDirectory } of children.sort((a, b) => a.name < b.name ? 1 : -1)) {
    if (isFile && RECORD_NAME.test(name)) yield `${folder}/${name}`;
    else if (isDirectory && depth < MAX_DEPTH) yield* recordsIn(`${folder}/${name}`, depth + 1);
  }
}

/** The records that the daemon may read, by a digest of each. */
export async function readPstore(folders: readonly string[]): Promise<Map<string, Uint8Array>> {
  const records = new Map<string, Uint8Array>();
  let totalBytes = 0;
  for (const folder of folders) {
    for await (const path of recordsIn(folder, 0)) {
      if (records.size >= MAX_RECORDS || totalBytes > MAX_TOTAL_BYTES) return records;
      const fits = await Deno.stat(path).then(({ size }) => size <= MAX_RECORD_BYTES, () => false);
      const bytes = fits ? await Deno.readFile(path).catch(() => undefined) : undefined;
      if (bytes === undefined) continue;
      totalBytes += bytes.length;
      records.set(`${bytes.length}-${checksum(bytes, 0, bytes.length) >>> 0}`, bytes);
    }
  }
  return records;
}

/** The kernel's times of what a boot kept, in microseconds and in order. */
function keptTimes(boot: SavedBoot): number[] {
  const times: number[] = [];
  for (const entry of boot.entries("kmsg")) {
    if (lostCount(entry) === NOT_A_NOTICE) times.push(entry.sentMonoSec * 1e6 + entry.sentMonoNsec / 1000);
  }
  return times.sort((first, second) => first - second);
}

/** Boots begin alike, so it is the last line which both should have that tells them apart. */
function agrees({ lines }: KernelDump, times: readonly number[]): boolean {
  const [first = Infinity] = times;
  const shared = lines.findLast(({ microseconds }) =>
    microseconds >= first && microseconds <= (times.at(-1) ?? 0)
  );
  return shared === undefined || times.includes(shared.microseconds);
}

function entryOf(
  { microseconds, priority, tid, message }: KernelLine,
  wallOffsetUs: number | undefined,
): RawEntry {
  const entry = new RawEntry();
  const realUs = microseconds + (wallOffsetUs ?? 0);
  entry.priority = priority;
  entry.tid = tid ?? ABSENT;
  entry.stamps = Stamp.SENT_MONO | Stamp.RECV_MONO | (wallOffsetUs === undefined ? 0 : Stamp.RECV_REAL);
  entry.sentMonoSec = entry.recvMonoSec = Math.floor(microseconds / 1e6);
  entry.sentMonoNsec = entry.recvMonoNsec = microseconds % 1e6 * 1000;
  entry.recvRealSec = Math.floor(realUs / 1e6);
  entry.recvRealNsec = realUs % 1e6 * 1000;
  entry.setText(KMSG_TAG, message);
  return entry;
}

/** The records' lines that are later than all that the boot has, as entries, and whether they tell of a panic. */
export function lastWords(
  records: readonly Uint8Array[],
  boot: SavedBoot,
): { entries: RawEntry[]; isPanic: boolean } {
  const times = keptTimes(boot);
  const keptUntil = times.at(-1) ?? -1;
  const dumps = records.map((bytes) => parseKernelDump(new TextDecoder().decode(bytes)))
    .filter((dump) => agrees(dump, times));
  const last = boot.span?.last;
  const lastUs = last === undefined ? 0 : last.monoSec * 1e6 + Math.ceil(last.monoNsec / 1000);
  const lines: KernelLine[] = [];
  const taken = new Set<string>();
  const keyOf = ({ microseconds, message }: KernelLine): string => `${microseconds} ${message}`;
  // An oops and the panic after it overlap, and the console repeats both without their levels.
  for (const dump of dumps.sort((first, second) => Number(second.isPanic) - Number(first.isPanic))) {
    const hasTimes = dump.lines.some(({ microseconds }) => microseconds > 0);
    const fresh = (hasTimes
      ? dump.lines
      : dump.lines.map((line) => ({ ...line, microseconds: Math.max(lastUs, keptUntil + 1) })))
      .filter((line) =>
        line.microseconds > keptUntil && !taken.has(keyOf(line))
      );
    for (const line of fresh) {
      taken.add(keyOf(line));
      lines.push(line);
    }
  }
  const wallOffsetUs = boot.wallOffsetUs;
  return {
    entries: lines.sort((first, second) => first.microseconds - second.microseconds).map((line) =>
      entryOf(line, wallOffsetUs)
    ),
    isPanic: dumps.some(({ isPanic }) => isPanic),
  };
}
