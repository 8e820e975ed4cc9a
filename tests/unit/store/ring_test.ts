import { lostCount, NOT_A_NOTICE } from "../../../src/model/notice.ts";
import { RingHeader } from "../../../src/protocol/native/ring_header.ts";
import { Ring } from "../../../src/store/ring.ts";
import { RingReader } from "../../../src/store/ring_reader.ts";
import { assert } from "../../support/assert.ts";
import { anyEntry, type PlainEntry, plainEntry, rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const SMALL = 16 * 1024;
const now = () => ({ monoSec: 1, monoNsec: 0, realSec: 1, realNsec: 0 });
const manyEntries = fc.array(anyEntry, { maxLength: 300, size: "max" });

function contents(ring: Ring) {
  const entries: PlainEntry[] = [];
  for (const reader = new RingReader(ring.firstSequence, 0, now); reader.next(ring);) {
    entries.push(plainEntry(reader.entry));
  }
  return entries;
}

function filled(memory: ArrayBuffer, entries: PlainEntry[]) {
  const ring = Ring.create(memory);
  for (const entry of entries) ring.append(rawEntry(entry));
  ring.commit();
  return ring;
}

function noise(length: number, seed = 1) {
  return Uint8Array.from({ length }, () => (seed = (Math.imul(seed, 1103515245) + 12345) >>> 0) >>> 24);
}

const noisyEntries = (count: number) =>
  Array.from(
    { length: count },
    (_, index) => plainEntry(rawEntry({ message: noise(100, index), sent_mono: [index, 0] })),
  );

Deno.test("a ring gives back its newest entries exactly, and so does the next owner, who can go on", () => {
  fc.assert(
    fc.property(manyEntries, anyEntry, (entries, extra) => {
      const memory = new ArrayBuffer(SMALL);
      const ring = filled(memory, entries);
      assert.equal(ring.nextSequence, entries.length);
      assert.ok(ring.usedBytes <= SMALL && (ring.firstSequence === 0 || ring.usedBytes > SMALL / 2));
      assert.deepEqual(contents(ring), entries.slice(ring.firstSequence));
      const next = Ring.adopt(memory);
      assert.deepEqual([next.id, next.firstSequence], [ring.id, ring.firstSequence]);
      next.append(rawEntry(extra));
      next.commit();
      assert.deepEqual(contents(Ring.adopt(memory)), [...entries, extra].slice(next.firstSequence));
    }),
    { numRuns: 30 },
  );
});

Deno.test("a ring is whole at every commit's edge, and keeps all that was committed and not evicted", () => {
  const memory = new ArrayBuffer(SMALL);
  const ring = Ring.create(memory);
  const entries = noisyEntries(400);
  const { commit } = RingHeader.prototype;
  const snapshots: [ArrayBuffer, committed: number][] = [];
  let committed = 0;
  // Just before a commit, the most has been written that the last one does not cover.
  RingHeader.prototype.commit = function (state) {
    snapshots.push([memory.slice(0), committed]);
    commit.call(this, state);
    committed = state.openSequence + state.openCount;
  };
  try {
    for (const [index, entry] of entries.entries()) {
      ring.append(rawEntry(entry));
      if (index % 7 === 0) ring.commit();
    }
    ring.clear();
  } finally {
    RingHeader.prototype.commit = commit;
  }
  assert.ok(snapshots.length > 80);
  for (const [snapshot, count] of snapshots) {
    const adopted = Ring.adopt(snapshot);
    assert.deepEqual(contents(adopted), entries.slice(adopted.firstSequence, count));
  }
});

Deno.test("a changed byte is refused, or changes no entry", () => {
  const memory = new ArrayBuffer(SMALL);
  const expected = contents(filled(memory, noisyEntries(200)));
  let refused = 0;
  fc.assert(
    fc.property(fc.oneof(fc.nat(255), fc.nat(SMALL - 1)), fc.integer({ min: 1, max: 255 }), (at, flip) => {
      const copy = new Uint8Array(memory.slice(0));
      copy[at] ^= flip;
      let ring;
      try {
        ring = Ring.adopt(copy.buffer);
      } catch {
        return void refused++;
      }
      const found = contents(ring);
      // A change to the word that names the current state can only bring back the state before it.
      assert.deepEqual(found, expected.slice(0, at === 24 ? found.length : undefined));
    }),
    { numRuns: 300 },
  );
  assert.ok(refused > 100);
});

Deno.test("what a reader gets plus what it is told was lost is what was stored, through evictions, clears and resizes", () => {
  const action = fc.oneof(fc.nat(200), fc.constantFrom("read", "read", "clear", "resize"));
  fc.assert(
    fc.property(fc.array(action, { maxLength: 30, size: "max" }), (actions) => {
      let ring = Ring.create(new ArrayBuffer(SMALL));
      const reader = new RingReader(0, 0, now);
      let expected = 0;
      for (const action of [...actions, "read"]) {
        if (action === "clear") ring.clear();
        else if (action === "resize") {
          ring = ring.copyTo(new ArrayBuffer(ring.capacityBytes === SMALL ? 2 * SMALL : SMALL));
        } else if (typeof action === "number") {
          for (let done = 0; done < action; done++) {
            ring.append(rawEntry({ pid: ring.nextSequence, message: noise(100, ring.nextSequence) }));
          }
        } else {
          while (reader.next(ring)) {
            const lost = lostCount(reader.entry);
            if (lost === NOT_A_NOTICE) assert.equal(reader.entry.pid, expected);
            expected += lost === NOT_A_NOTICE ? 1 : lost;
          }
        }
      }
      assert.equal(expected, ring.nextSequence);
    }),
    { numRuns: 30 },
  );
});

Deno.test("a small ring keeps a long message whole if it can, and else marks the cut", () => {
  const ring = Ring.create(new ArrayBuffer(SMALL));
  const last = () => new TextDecoder().decode(contents(ring).at(-1)!.message);
  ring.append(rawEntry({ message: "a".repeat(65536) }));
  assert.equal(last(), "a".repeat(65536));
  ring.append(rawEntry({ message: noise(65536) }));
  assert.match(last(), /\[truncated 5\d{4} bytes\]$/);
  ring.append(rawEntry({ message: "next" }));
  assert.equal(last(), "next");
});

Deno.test("clearing wipes the text from memory", () => {
  const memory = new ArrayBuffer(SMALL);
  const holdsSecret = () => new TextDecoder().decode(memory).includes("secret");
  const ring = filled(memory, [plainEntry(rawEntry({ message: "secret" }))]);
  assert.ok(holdsSecret());
  ring.clear();
  assert.ok(!holdsSecret());
});

Deno.test("a resize in steps ends with what the ring holds, whatever happens to it between them", () => {
  const MIB = 1024 * 1024;
  const message = noise(60_000);
  const grow = (ring: Ring, count: number) => {
    for (let done = 0; done < count; done++) {
      ring.append(rawEntry({ pid: ring.nextSequence, message: message.reverse() }));
    }
  };
  for (const between of ["nothing", "append", "overtake", "clear"]) {
    for (const sizeBytes of [10 * MIB, 32 * MIB]) {
      const ring = Ring.create(new ArrayBuffer(12 * MIB));
      grow(ring, 250);
      const memory = new ArrayBuffer(sizeBytes);
      const steps = ring.copyInSteps(memory);
      assert.ok(!steps.next().done);
      if (between === "clear") ring.clear();
      grow(ring, between === "nothing" ? 0 : between === "overtake" ? 300 : 5);
      while (!steps.next().done);
      const copy = Ring.adopt(memory);
      const pids = contents(copy).map(({ pid }) => pid);
      assert.deepEqual(pids, Array.from(pids, (_, index) => ring.nextSequence - pids.length + index));
      if (between === "clear") assert.equal(pids.length, 5);
      else if (sizeBytes > 12 * MIB) assert.ok(copy.firstSequence <= ring.firstSequence);
      else assert.ok(copy.usedBytes > 9 * MIB);
    }
  }
});

Deno.test("an entry with any priority leaves the ring whole, restart after restart", () => {
  const memory = new ArrayBuffer(SMALL);
  let ring = Ring.create(memory);
  for (const priority of [16, 20, 255, 4]) {
    ring.append(rawEntry({ priority, message: "some words" }));
    ring.commit();
    ring = Ring.adopt(memory);
  }
  assert.deepEqual(contents(ring).map(({ priority }) => priority), [15, 15, 15, 4]);
});

Deno.test("a priority above 15 that the first release stored does no harm", () => {
  const memory = new ArrayBuffer(SMALL);
  const ring = Ring.create(memory);
  ring.append(rawEntry({ priority: 4, message: "some words" }));
  ring.openChunk.area[1] = 20;
  ring.commit();
  Ring.adopt(memory).commit();
  assert.equal(contents(Ring.adopt(memory)).length, 1);
});
