import { batches } from "../../../../../src/daemon/intake/batches.ts";
import { abandonNextCommits } from "../../../../../src/daemon/intake/queues/abandoned_commits.ts";
import { Ring } from "../../../../../src/store/ring.ts";
import { RingReader } from "../../../../../src/store/ring_reader.ts";
import { currentInstant } from "../../../../../src/sys/clock.ts";
import { assert } from "../../../../support/assert.ts";
import { fc } from "../../../../support/property.ts";
import { queueIn, RingDestination } from "../../../../support/queue_intake.ts";
import { nativeEntry } from "../../../../support/raw_client.ts";
import { QueueBytes } from "../../../../support/raw_queue.ts";

/** Its open chunk has 4 KiB, so a batch has many commits, and a long entry is a chunk by itself. */
const RING_BYTES = 32 * 1024;
const WRITERS = 3;

/** All that outlives a daemon: the ring, then the queues. */
type Memories = ArrayBuffer[];

/** Runs a daemon for one look. Returns what a kill would have left at each step, and last what it did leave. */
function runDaemon(folder: string, [ringMemory, ...queueMemories]: Memories, isOffered = true): Memories[] {
  const kills: Memories[] = [];
  const kill = () => kills.push([ringMemory, ...queueMemories].map((memory) => memory.slice(0)));
  const killAfter = (object: object, method: string) => {
    const original = Reflect.get(object, method).bind(object);
    Reflect.set(object, method, (...args: unknown[]) => (original(...args), kill()));
  };
  const ring = Ring.adopt(ringMemory);
  const isAbandoned = abandonNextCommits(folder, [ring]);
  const buffer = new RingDestination(ring);
  killAfter(ring, "commit");
  for (const [pid, memory] of isOffered ? queueMemories.entries() : []) {
    const queue = queueIn(memory, pid, buffer, isAbandoned);
    killAfter(queue, "checkpoint");
    killAfter(queue, "stored");
    queue.fetch(undefined);
  }
  batches.store();
  assert.deepEqual(buffer.losses, []);
  kill();
  return kills;
}

function messagesIn(ringMemory: ArrayBuffer) {
  const [ring, reader, messages] = [
    Ring.adopt(ringMemory),
    new RingReader(0, 0, currentInstant),
    [] as string[],
  ];
  while (reader.next(ring)) messages.push(reader.entry.message().trimEnd());
  return messages;
}

Deno.test("wherever two daemons in a row are killed, the next stores each entry once and in order", () => {
  const entry = fc.record({ writer: fc.nat(WRITERS - 1), bytes: fc.constantFrom(10, 900, 5000) });
  const start = fc.constantFrom(0, 130_000, 2 ** 31 - 2000, 2 ** 32 - 2000);
  const property = fc.property(
    fc.array(entry, { minLength: 5, maxLength: 20 }),
    start,
    fc.nat(),
    fc.nat(),
    fc.boolean(),
    (entries, start, firstKill, secondKill, isOfferedLate) => {
      const folder = Deno.makeTempDirSync({ prefix: "dlog-" });
      try {
        const queues = Array.from({ length: WRITERS }, () => new QueueBytes(undefined, { start }));
        entries.forEach(({ writer, bytes }, index) =>
          queues[writer].append(nativeEntry(String(index).padEnd(bytes), { monoSec: index }))
        );
        let memories = [new ArrayBuffer(RING_BYTES), ...queues.map(({ memory }) => memory)];
        Ring.create(memories[0], 77);
        for (const kill of [firstKill, secondKill]) {
          const kills = runDaemon(folder, memories);
          memories = kills[kill % kills.length];
          if (isOfferedLate) runDaemon(folder, memories, false);
        }
        runDaemon(folder, memories);
        assert.deepEqual(messagesIn(memories[0]), entries.map((_, index) => String(index)));
      } finally {
        Deno.removeSync(folder, { recursive: true });
      }
    },
  );
  fc.assert(property, { numRuns: 200 });
});
