import { assert } from "../model/invariant.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { EntryFifo } from "./entry_fifo.ts";
import { EntryPool, type Held } from "./entry_pool.ts";
import { precedes, SortKey } from "./sort_key.ts";

/**
 * A priority queue for input that is mostly in order: entries in order go to a plain queue, and only the rest
 * to a heap.
 */
export class SortQueue {
  /** The key of the entry last pushed. */
  readonly newest: SortKey = new SortKey();
  readonly #order: number;
  readonly #inOrder = new EntryFifo();
  readonly #firstInOrder = new SortKey();
  readonly #lastInOrder = new SortKey();
  readonly #pool = new EntryPool();
  readonly #heap: Held[] = [];
  #serial = 0;

  /** `order` is a `Stamp`. */
  constructor(order: number) {
    this.#order = order;
  }

  get count(): number {
    return this.#inOrder.count + this.#heap.length;
  }

  get textBytes(): number {
    return this.#inOrder.textBytes + this.#pool.textBytes;
  }

  /** Keeps a copy. */
  push(entry: RawEntry): void {
    const key = this.newest.take(entry, this.#order, this.#serial);
    this.#serial++;
    if (this.#inOrder.count > 0 && precedes(key, this.#lastInOrder)) return this.#pushOnHeap(entry, key);
    this.#lastInOrder.copy(key);
    this.#inOrder.push(entry, key.serial);
  }

  /** The earliest entry's key. The queue must not be empty. */
  peek(): SortKey {
    const inOrder = this.#inOrder;
    if (inOrder.count === 0) return this.#heapTop().key;
    const first = this.#firstInOrder.take(inOrder.peek(), this.#order, inOrder.serial);
    return this.#heap.length === 0 || precedes(first, this.#heapTop().key) ? first : this.#heapTop().key;
  }

  /** Removes the earliest entry, which stays valid until the next call. The queue must not be empty. */
  pop(): RawEntry {
    return this.#heap.length === 0 || this.peek() === this.#firstInOrder
      ? this.#inOrder.shift()
      : this.#popFromHeap();
  }

  #heapTop(): Held {
    const top = this.#heap[0];
    assert(top !== undefined, "an entry was asked of an empty sort queue");
    return top;
  }

  #pushOnHeap(entry: RawEntry, key: SortKey): void {
    const heap = this.#heap;
    const held = this.#pool.hold(entry);
    held.key.copy(key);
    let index = heap.length;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!precedes(key, heap[parent]!.key)) break;
      heap[index] = heap[parent]!;
      index = parent;
    }
    heap[index] = held;
  }

  #popFromHeap(): RawEntry {
    const heap = this.#heap;
    const earliest = this.#heapTop();
    const moved = heap.pop() ?? earliest;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = 2 * index + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1]!.key, heap[child]!.key)) child++;
      if (!precedes(heap[child]!.key, moved.key)) break;
      heap[index] = heap[child]!;
    }
    if (heap.length > 0) heap[index] = moved;
    return this.#pool.release(earliest);
  }
}
