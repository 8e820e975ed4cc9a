// A recording's entries as a daemon would have got them: from their own senders, at their own spacing in time.
import { RawEntry } from "../../src/model/raw_entry.ts";
import { closestStamp, Stamp } from "../../src/model/timestamp.ts";
import { forEachSavedEntry } from "../../src/parse/open.ts";
import { Ring } from "../../src/store/ring.ts";
import type { TestLog } from "../support/test_log.ts";

const NS_PER_MS = 1e6;

/**
 * A live entry has four timestamps, down to the nanosecond, and they take room. So a recording's one, in
 * milliseconds, gets random lower digits and stands for all four. Each millisecond is a batch of its own.
 */
export function asLive(recorded: RawEntry, live: RawEntry, laterSec = 0) {
  Object.assign(live, recorded);
  if (recorded.stamps === Stamp.ALL || recorded.stamps === Stamp.NONE) return;
  const stamp = closestStamp(recorded.stamps, Stamp.SENT_REAL);
  const [sec, given] = [recorded.seconds(stamp) + laterSec, recorded.nanoseconds(stamp)];
  const nsec = given % NS_PER_MS === 0 ? given + Math.floor(Math.random() * NS_PER_MS) : given;
  live.stampSent({ monoSec: sec, realSec: sec, monoNsec: nsec, realNsec: nsec });
  const batchNsec = nsec - nsec % NS_PER_MS + NS_PER_MS - 1;
  live.stampReceived({ monoSec: sec, realSec: sec, monoNsec: batchNsec, realNsec: batchNsec });
}

/** Visits a recording as {@link asLive} gives it. A program without a name is called after its first tag. */
export function forEachAsLive(path: string, visit: (entry: RawEntry) => void, laterSec = 0) {
  const live = new RawEntry();
  const names = new Map<number, string>();
  forEachSavedEntry(path, (entry) => {
    asLive(entry, live, laterSec);
    if (!names.has(entry.pid)) names.set(entry.pid, entry.tag().toLowerCase());
    live.process ||= names.get(entry.pid)!;
    if (live.uid === -1) live.uid = 1000;
    visit(live);
  });
}

/** Leaves a ring of main for the log's daemon to adopt. */
export function storeCorpusAsRecorded(log: TestLog, path: string) {
  const memory = new ArrayBuffer(1 << 20);
  const ring = Ring.create(memory);
  forEachAsLive(path, (entry) => ring.append(entry));
  ring.commit();
  Deno.mkdirSync(log.runtimeDir, { recursive: true });
  Deno.writeFileSync(`${log.runtimeDir}/main.ring`, new Uint8Array(memory), { mode: 0o600 });
}
