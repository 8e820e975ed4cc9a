// The daemon's way from a queue to a ring, with no socket or file.
import type { Destination } from "../../src/daemon/buffers/destination.ts";
import type { IsAbandoned } from "../../src/daemon/intake/queues/queue_memory.ts";
import { WriterQueue } from "../../src/daemon/intake/queues/writer_queue.ts";
import type { Loss } from "../../src/model/loss.ts";
import type { RawEntry } from "../../src/model/raw_entry.ts";
import type { Ring } from "../../src/store/ring.ts";

export class RingDestination implements Destination {
  readonly name = "main";
  readonly losses: Loss[] = [];

  constructor(readonly ring: Ring) {}

  append(entry: RawEntry) {
    this.ring.append(entry);
  }

  commit() {
    this.ring.commit();
  }

  reportLoss(loss: Loss) {
    this.losses.push(loss);
  }

  beginTransit() {}
  endTransit() {}
}

export function queueIn(
  memory: ArrayBuffer,
  pid: number,
  buffer: Destination,
  isAbandoned: IsAbandoned = () => false,
) {
  const file = { fd: -1, identity: "", mapping: { buffer: memory, unmap: () => {} } };
  return new WriterQueue(file, -1, { pid, uid: 0 }, buffer, isAbandoned);
}
