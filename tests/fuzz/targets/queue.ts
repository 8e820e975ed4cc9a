import { Buffer } from "node:buffer";
import { batches } from "../../../src/daemon/intake/batches.ts";
import type { RawEntry } from "../../../src/model/raw_entry.ts";
import { DOORBELL } from "../../../src/protocol/native/frame.ts";
import { Ring } from "../../../src/store/ring.ts";
import { assert } from "../../support/assert.ts";
import { queueIn, RingDestination } from "../../support/queue_intake.ts";
import { nativeEntry } from "../../support/raw_client.ts";
import { CIRCLE_BYTES, HEADER_BYTES, QueueBytes, Word } from "../../support/raw_queue.ts";
import { assertSound } from "../sound_entry.ts";
import type { FuzzTarget } from "../target.ts";

/** The part of the header that has fields. An input is this, then what is at the read position. */
const FIELD_BYTES = 384;
const [HOSTILE, HONEST] = [1, 2];
const ring = Ring.create(new ArrayBuffer(1 << 20));
const [hostileMemory, honestMemory] = [new QueueBytes().memory, new QueueBytes().memory];

function seed(start: number) {
  const frames = Buffer.concat([nativeEntry("one"), DOORBELL, nativeEntry("é\n".repeat(40))]);
  const queue = new QueueBytes(undefined, { name: "program", start });
  queue.append(frames);
  return Buffer.concat([queue.bytes.subarray(0, FIELD_BYTES), frames]);
}

/** A queue that is scribbled on before its offer and again after the first look, beside one that is not. */
export default {
  seeds: () => [0, CIRCLE_BYTES - 40, 2 ** 32 - 40].map(seed),
  run(input) {
    const heard: string[] = [];
    const buffer = new class extends RingDestination {
      override append(entry: RawEntry) {
        assertSound(entry);
        assert.doesNotMatch(entry.process, /\p{Cc}/u);
        if (entry.pid === HONEST) heard.push(entry.message());
        super.append(entry);
      }
    }(ring);
    const [hostile, honest] = [new QueueBytes(hostileMemory), new QueueBytes(honestMemory)];
    hostile.bytes.set(input.subarray(0, FIELD_BYTES));
    const read = hostile.words[Word.READ];
    input.subarray(FIELD_BYTES).forEach((byte, index) =>
      hostile.bytes[HEADER_BYTES + (read + index) % CIRCLE_BYTES] = byte
    );
    const queues = [queueIn(hostileMemory, HOSTILE, buffer), queueIn(honestMemory, HONEST, buffer)];
    for (const message of ["first", "second"]) {
      honest.append(nativeEntry(message));
      for (const queue of queues) queue.fetch(undefined);
      batches.store();
      for (const queue of queues) assert.ok(queue.rest());
      queues[0].memory.trim((offset, length) =>
        assert.ok(offset >= HEADER_BYTES && length >= 0 && offset + length <= hostileMemory.byteLength)
      );
      hostile.bytes.set(input.subarray(-FIELD_BYTES));
    }
    for (const queue of queues) queue.ledger.finish();
    assert.deepEqual(heard, ["first", "second"]);
    assert.ok(buffer.losses.every(({ pid }) => pid === HOSTILE));
  },
} satisfies FuzzTarget;
