// What writers have sent is copied here first, and then stored in the order of sending. So a long pause between two
// looks at the writers does not show in a buffer.
import { assert } from "../../model/invariant.ts";
import { ABSENT, MAX_TAG_BYTES, RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND } from "../../model/timestamp.ts";
import { NO_ENTRY } from "../../protocol/native/frame.ts";
import { Decoded } from "../../protocol/tizen3/entry.ts";
import type { Ring } from "../../store/ring.ts";
import { Clock } from "../../sys/clock.ts";
import type { Credentials } from "../../sys/socket.ts";
import type { Destination } from "../buffers/destination.ts";
import type { PipeDecoder } from "./pipes/decoders.ts";

/** Room for the largest batch, after as much again. */
const INPUT_BYTES = 2304 * 1024;
/** With this much input, a writer may run a little ahead of the others: each change of writer costs time and room. */
const FLOOD_BYTES = 128 * 1024;
const FLOOD_SLACK_NS = 2_000_000;

/** Decides, by the identity that the kernel reported, whether an entry is stored. It accounts for those it refuses. */
export interface Gate {
  admits(peer: Credentials, buffer: Destination, entry: RawEntry): boolean;
}

/** How a batch ended. It is valid only during the call that gets it. */
export interface Outcome {
  /** The bytes of `batches.input` that are no whole entry. */
  readonly at: number;
  readonly end: number;
  /** Why not, as a `Decoded`. */
  readonly result: number;
  readonly hasDoorbell: boolean;
}

/** The pipe or queue that a batch came from. */
export interface Origin {
  readonly peer: Credentials;
  readonly process: string;
  readonly buffer: Destination;
  readonly decoder: PipeDecoder;
  /** The ring's next commit, which has this number, will hold the batch's first `usedBytes`. */
  checkpoint?(usedBytes: number, ringId: number, commit: number): void;
  /** The batch has been committed. This must not add or store another. */
  stored(outcome: Outcome): void;
}

/** An entry's tag and message are in one array, so a decoder's own tag is put after the batches. */
const input = new Uint8Array(INPUT_BYTES + MAX_TAG_BYTES);
const clock = new Clock();

class Batch implements Outcome {
  readonly entry = new RawEntry();
  origin!: Origin;
  gate: Gate | undefined;
  isLast = false;
  start = 0;
  /** Where `entry` starts. */
  at = 0;
  end = 0;
  /** The length of `entry`, or why there is none. */
  result = 0;
  timeNs = Infinity;
  hasDoorbell = false;
  isAheadOfCheckpoint = false;

  begin(): void {
    const { entry, origin: { peer, process, decoder: { tag } } } = this;
    entry.useBytes(input);
    if (tag !== undefined) input.set(tag, INPUT_BYTES);
    entry.tagStart = INPUT_BYTES;
    entry.tagLength = tag?.length ?? 0;
    entry.pid = peer.pid;
    entry.tid = ABSENT;
    entry.uid = peer.uid;
    entry.process = process;
    entry.stampSent(clock);
    entry.stampReceived(clock);
    this.at = this.start;
    this.hasDoorbell = this.isAheadOfCheckpoint = false;
  }

  /** Returns whether there is an entry at `at`, or after doorbells there. */
  decode(): boolean {
    const { entry } = this;
    for (; this.at < this.end; this.at += this.result) {
      this.result = this.origin.decoder.decode(entry, this.at, this.end, clock, this.isLast);
      if (this.result <= 0) return false;
      this.timeNs = entry.sentMonoSec * NS_PER_SECOND + entry.sentMonoNsec;
      if (entry.priority !== NO_ENTRY) return true;
      this.hasDoorbell = true;
    }
    this.result = Decoded.INCOMPLETE;
    return false;
  }
}

/** Numbers the ring's next commit. Its position is kept negative, which the other backends take for none. */
export function countCommit(ring: Ring): number {
  const commit = (1 - Math.min(ring.sourcePosition, 0)) >>> 0;
  ring.sourcePosition = 0 - commit;
  return commit;
}

/** Moves a batch down a binary heap whose root is the earliest. */
function sink(heap: Batch[], from: number): void {
  const batch = heap[from]!;
  let at = from;
  for (let child = 2 * at + 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1]!.timeNs < heap[child]!.timeNs) child++;
    if (batch.timeNs <= heap[child]!.timeNs) break;
    heap[at] = heap[child]!;
    at = child;
  }
  heap[at] = batch;
}

class Batches {
  readonly input = input;
  /** The first `#count` are in use. */
  readonly #pool: Batch[] = [];
  readonly #heap: Batch[] = [];
  readonly #buffers: Destination[] = [];
  readonly #aheadOfCheckpoint: Batch[] = [];
  #count = 0;
  #usedBytes = 0;
  /** Whose entry is being appended to a ring, and the sequence number that it gets. */
  #appending: Batch | undefined;
  #appendingAt = 0;

  /** Returns where in `input` to copy the next batch. It may store the earlier ones to make room. */
  reserve(maxBytes: number): number {
    assert(maxBytes <= INPUT_BYTES, "a batch is larger than the room for all");
    if (this.#usedBytes + maxBytes > INPUT_BYTES) this.store();
    return this.#usedBytes;
  }

  /** Takes the bytes that were copied after {@link reserve}. `isLast` says that no more will come from there. */
  add(origin: Origin, lengthBytes: number, gate: Gate | undefined, isLast = false): void {
    const batch = this.#pool[this.#count++] ??= new Batch();
    batch.origin = origin;
    batch.gate = gate;
    batch.isLast = isLast;
    batch.start = this.#usedBytes;
    batch.end = this.#usedBytes += lengthBytes;
    if (!this.#buffers.includes(origin.buffer)) this.#buffers.push(origin.buffer);
  }

  /** Stores and commits every batch, and tells each one's origin. */
  store(): void {
    const count = this.#count;
    if (count === 0) return;
    clock.read();
    for (const { ring } of this.#buffers) if (ring !== undefined) ring.beforeCommit = this.#checkpointAll;
    for (let index = 0; index < count; index++) {
      const batch = this.#pool[index]!;
      batch.begin();
      if (batch.decode()) this.#heap.push(batch);
    }
    this.#merge(this.#usedBytes < FLOOD_BYTES ? 0 : FLOOD_SLACK_NS);
    for (let buffer; (buffer = this.#buffers.pop()) !== undefined;) {
      buffer.commit();
      if (buffer.ring !== undefined) buffer.ring.beforeCommit = undefined;
    }
    this.#count = this.#usedBytes = 0;
    for (let index = 0; index < count; index++) this.#pool[index]!.origin.stored(this.#pool[index]!);
  }

  #merge(slackNs: number): void {
    const heap = this.#heap;
    for (let index = (heap.length >> 1) - 1; index >= 0; index--) sink(heap, index);
    while (heap.length > 0) {
      const secondNs = heap.length > 1 ? heap[1]!.timeNs : Infinity;
      const thirdNs = heap.length > 2 ? heap[2]!.timeNs : Infinity;
      if (!this.#storeUntil(heap[0]!, Math.min(secondNs, thirdNs) + slackNs)) {
        const last = heap.pop()!;
        if (heap.length === 0) return;
        heap[0] = last;
      }
      sink(heap, 0);
    }
  }

  /** Stores at least one entry. Returns whether the batch has more. */
  #storeUntil(batch: Batch, untilNs: number): boolean {
    const { entry, gate, origin: { peer, buffer } } = batch;
    const { ring } = buffer;
    const needsCheckpoint = batch.origin.checkpoint !== undefined;
    do {
      const isAdmitted = gate === undefined || gate.admits(peer, buffer, entry);
      if (isAdmitted) {
        this.#appending = batch;
        this.#appendingAt = ring?.nextSequence ?? 0;
        buffer.append(entry);
        this.#appending = undefined;
      }
      batch.at += batch.result;
      if (needsCheckpoint && !batch.isAheadOfCheckpoint) {
        batch.isAheadOfCheckpoint = true;
        this.#aheadOfCheckpoint.push(batch);
      }
      if (!batch.decode()) return false;
    } while (batch.timeNs <= untilNs);
    return true;
  }

  /** A ring also commits when a chunk is full or a notice comes, so a batch can have several checkpoints. */
  readonly #checkpointAll = (ring: Ring): void => {
    const commit = countCommit(ring);
    const { id } = ring;
    const batches = this.#aheadOfCheckpoint;
    let kept = 0;
    for (const batch of batches) {
      batch.isAheadOfCheckpoint = batch.origin.buffer.ring !== ring;
      if (batch.isAheadOfCheckpoint) batches[kept++] = batch;
      else batch.origin.checkpoint?.(batch.at - batch.start, id, commit);
    }
    batches.length = kept;
    // An entry that is a chunk by itself is committed before its append returns.
    const current = this.#appending;
    if (current !== undefined && ring.nextSequence > this.#appendingAt) {
      current.origin.checkpoint?.(current.at + current.result - current.start, id, commit);
    }
  };
}

export const batches: Batches = new Batches();
