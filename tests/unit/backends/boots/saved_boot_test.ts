import { SavedBoot } from "../../../../src/backends/boots/saved_boot.ts";
import { joinBytes } from "../../../../src/model/bytes.ts";
import { Step } from "../../../../src/model/entry_source.ts";
import { lostCount, NOT_A_NOTICE } from "../../../../src/model/notice.ts";
import type { RawEntry } from "../../../../src/model/raw_entry.ts";
import { encodeMark, RecordKind } from "../../../../src/protocol/native/boot_file.ts";
import { Ring } from "../../../../src/store/ring.ts";
import { RingRecorder } from "../../../../src/store/ring_recorder.ts";
import { assert } from "../../../support/assert.ts";
import { rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";
import { seededRandom } from "../../../support/random.ts";

const nameOf = (number: number) => `program${number % 7}`;

/** Logs numbered entries in bursts, and records them after each as the daemon does. */
function record(bursts: number[], { seed = 1, hasUpsets = false, ringBytes = 256 * 1024 } = {}) {
  const random = seededRandom(seed);
  let ring = Ring.create(new ArrayBuffer(ringBytes));
  let recorder = new RingRecorder(0, 0);
  const records = [encodeMark(RecordKind.START, [0])];
  for (const burst of bursts) {
    for (let index = 0; index < burst; index++) {
      const number = ring.nextSequence;
      const message = `${number} ${random(2 ** 30).toString(2).repeat(1 + random(8))}`;
      const entry = rawEntry({
        message,
        pid: number % 7,
        sent_mono: [number + 1, 0],
        recv_real: [1e9 + number, 0],
      });
      ring.append(Object.assign(entry, { process: nameOf(number) }));
    }
    const before = records.length;
    for (let next; (next = recorder.next(ring));) records.push(next);
    const upset = hasUpsets ? random(10) : -1;
    if (upset === 0) recorder.startAfresh();
    if (upset === 1) recorder = new RingRecorder(0, random(2) * recorder.position);
    if (upset === 2) ring.clear();
    if (upset === 3) ring = ring.copyTo(new ArrayBuffer(ringBytes * (1 + random(2))));
    if (upset === 4) records.push(...records.slice(before));
  }
  return { records, total: ring.nextSequence, ringId: ring.id };
}

const bootOf = (...files: Uint8Array[]) =>
  new SavedBoot(files.map((bytes, index) => ({ name: `f${index}`, bytes })));

/** Checks that each entry is right or counted, and returns where they end and how many are lost. */
function account(entries: Iterable<RawEntry>, start?: number) {
  let [next, lost] = [start, 0];
  for (const entry of entries) {
    const count = lostCount(entry);
    if (count !== NOT_A_NOTICE) {
      lost += count;
      if (next !== undefined) next += count;
      continue;
    }
    next ??= parseInt(entry.message());
    assert.deepEqual([parseInt(entry.message()), entry.process, entry.sentMonoSec], [
      next,
      nameOf(next),
      next + 1,
    ]);
    next++;
  }
  return { next, lost };
}

const anyBursts = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 400 })), {
  minLength: 1,
  maxLength: 25,
  size: "max",
});

Deno.test("each entry comes back once with its name, across new files, restarts, clears, resizes and retries", () => {
  fc.assert(
    fc.property(anyBursts, fc.nat(), (bursts, seed) => {
      const { records, total } = record(bursts, { seed, hasUpsets: true });
      assert.deepEqual(account(bootOf(joinBytes(records)).entries("main"), 0), { next: total, lost: 0 });
    }),
    { numRuns: 40 },
  );
});

Deno.test("reading resumes at any place of a ring, and starts at the oldest for another ring's", () => {
  const { records, total, ringId } = record(Array(20).fill(70));
  const boot = bootOf(joinBytes(records));
  function* from(ringId: number, sequence: number) {
    const source = boot.open("main", [ringId, sequence]);
    while (source.advance() === Step.ENTRY) yield source.entry;
  }
  fc.assert(
    fc.property(
      fc.nat(total),
      (at) => assert.deepEqual(account(from(ringId, at), at), { next: total, lost: 0 }),
    ),
  );
  assert.deepEqual(account(from(ringId + 1, 500), 0), { next: total, lost: 0 });
});

Deno.test("entries that the ring lost before they were recorded are counted", () => {
  const { records, total } = record([10, 5000, 10], { ringBytes: 16 * 1024 });
  const boot = bootOf(joinBytes(records));
  const { next, lost } = account(boot.entries("main"), 0);
  assert.deepEqual([next, lost > 1000], [total, true]);
  assert.ok(boot.entries("main").some((entry) => /before they reached the disk$/.test(entry.message())));
});

Deno.test("a damaged byte costs at most its chunk, and is reported", () => {
  const { records, total } = record(Array(40).fill(50));
  const whole = joinBytes([...records, encodeMark(RecordKind.END)]);
  fc.assert(fc.property(fc.nat(whole.length - 1), fc.integer({ min: 1, max: 255 }), (at, flip) => {
    const boot = bootOf(whole.with(at, whole[at] ^ flip));
    account(boot.entries("main"));
    const kept = boot.entries("main").filter((entry) => lostCount(entry) === NOT_A_NOTICE).toArray().length;
    assert.ok(kept > total - 300, `${kept} of ${total}`);
    assert.match(boot.endNotices("main", true)[0].message(), /file f0 is torn or damaged$/);
  }));
});

Deno.test("a file that is cut anywhere gives every whole record, and never counts as cleanly ended", () => {
  const { records } = record(Array(10).fill(3));
  const whole = joinBytes([...records, encodeMark(RecordKind.END)]);
  assert.deepEqual([bootOf(whole).endedCleanly, bootOf(whole).endNotices("main", true)], [true, []]);
  for (let length = 0; length < whole.length; length += 7) {
    const boot = bootOf(whole.subarray(0, length));
    const wholeRecords = records.filter((_, index) =>
      joinBytes(records.slice(0, index + 1)).length <= length
    );
    assert.deepEqual(account(boot.entries("main"), 0), {
      next: Math.max(0, wholeRecords.length - 1) * 3,
      lost: 0,
    });
    assert.match(boot.endNotices("main", true).at(-1)!.message(), /without a shutdown/);
  }
});

Deno.test("the span runs from the first entry to the last", () => {
  const { first, last } = bootOf(joinBytes(record(Array(20).fill(70)).records)).span!;
  assert.deepEqual([first.realSec, last.realSec], [1e9, 1e9 + 1399]);
});

Deno.test("a later version is refused by name", () => {
  assert.throws(() => bootOf(encodeMark(RecordKind.START).with(4, 2)), /f0 has format version 2/);
});
