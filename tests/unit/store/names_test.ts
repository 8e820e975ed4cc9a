import { ChunkDecoder, MAX_CHUNK_BYTES } from "../../../src/protocol/native/chunk.ts";
import { decodeFeedFrame } from "../../../src/protocol/native/feed_frame.ts";
import { EntryFifo } from "../../../src/query/entry_fifo.ts";
import { Feed } from "../../../src/store/feed.ts";
import { Ring } from "../../../src/store/ring.ts";
import { RingReader } from "../../../src/store/ring_reader.ts";
import { nameOfCommand } from "../../../src/sys/program_name.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const SMALL = 16 * 1024;
const now = () => ({ monoSec: 1, monoNsec: 0, realSec: 1, realNsec: 0 });
const named = (pid: number, process: string, length = 5) =>
  Object.assign(rawEntry({ pid, message: "x".repeat(length) }), { process });

const anySender = fc.record({
  pid: fc.integer({ min: -1, max: 4 }),
  name: fc.oneof(fc.constantFrom("", "init", "żółć"), fc.string({ maxLength: 63, size: "max" })),
  length: fc.oneof(fc.nat(40), fc.nat(2500)),
  commits: fc.boolean(),
});
const anySenders = fc.array(anySender, { maxLength: 150, size: "max" });

function namesIn(ring: Ring, reader = new RingReader(ring.firstSequence, 0, now)) {
  const names = [];
  while (reader.next(ring)) names.push(reader.entry.process);
  return names;
}

Deno.test("each entry keeps its program's name though pids are reused: for a follower, and after a resize", () => {
  fc.assert(
    fc.property(anySenders, (senders) => {
      const ring = Ring.create(new ArrayBuffer(SMALL));
      const follower = new RingReader(0, 0, now);
      for (const { pid, name, length } of senders) {
        ring.append(named(pid, name, length));
        assert.deepEqual(namesIn(ring, follower), [name]);
      }
      const expected = senders.slice(ring.firstSequence).map(({ name }) => name);
      assert.deepEqual(namesIn(ring), expected);
      assert.deepEqual(namesIn(ring.copyTo(new ArrayBuffer(8 * SMALL))), expected);
    }),
    { numRuns: 20 },
  );
});

Deno.test("after a kill at any entry, the next owner has the name of each that was committed", () => {
  fc.assert(
    fc.property(anySenders, (senders) => {
      const memory = new ArrayBuffer(SMALL);
      const ring = Ring.create(memory);
      for (const { pid, name, length, commits } of senders) {
        ring.append(named(pid, name, length));
        if (commits) ring.commit();
        const next = Ring.adopt(memory.slice(0));
        const kept = senders.slice(next.firstSequence, next.nextSequence);
        assert.deepEqual(namesIn(next), kept.map(({ name }) => name));
      }
    }),
    { numRuns: 6 },
  );
});

Deno.test("a chunk with more programs than its names have room for is sealed early", () => {
  const ring = Ring.create(new ArrayBuffer(1 << 20));
  const names = Array.from({ length: 2000 }, (_, pid) => `program-with-a-long-name-${pid}`);
  names.forEach((name, pid) => ring.append(named(pid, name)));
  assert.deepEqual(namesIn(ring), names);
});

Deno.test("a long name is cut between characters", () => {
  const ring = Ring.create(new ArrayBuffer(SMALL));
  ring.append(named(1, "ż".repeat(100)));
  assert.deepEqual(namesIn(ring), ["ż".repeat(31)]);
});

Deno.test("a reader that did not ask for names gets the frames of the first release", () => {
  const [plain, withNames] = ["", "init"].map((name) => {
    const ring = Ring.create(new ArrayBuffer(SMALL));
    ring.append(named(1, name));
    return new Feed(0, false).nextFrame(ring)!.slice();
  });
  assert.deepEqual(withNames, plain);
  assert.equal(decodeFeedFrame(plain, new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES))), 0);
});

Deno.test("names wait in a queue with their entries", () => {
  const fifo = new EntryFifo();
  const name = (index: number) => `p${index % 7 >> 1}`;
  for (let index = 0; index < 9000; index++) {
    fifo.push(named(1, name(index), 100));
    if (index >= 3000) assert.equal(fifo.shift().process, name(index - 3000));
  }
});

Deno.test("a program is called by its script, or by the name that the kernel cut", () => {
  assert.equal(nameOfCommand("python3", ["python3", "-u", "/opt/sync.py"]), "sync.py");
  assert.equal(nameOfCommand("sh", ["sh", "-c", "exec x"]), "sh");
  assert.equal(nameOfCommand("org.tizen.homes", ["/usr/bin/org.tizen.homescreen"]), "org.tizen.homescreen");
  assert.equal(nameOfCommand("renamed-by-prct", ["/usr/bin/launchpad"]), "renamed-by-prct");
});
