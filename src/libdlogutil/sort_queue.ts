import { type Held, HeldQueue } from "./held_entries.ts";

export type SortKey = Pick<Held, "seconds" | "nanoseconds" | "serial">;

export function precedes(first: SortKey, second: SortKey): boolean {
  return (first.seconds - second.seconds || first.nanoseconds - second.nanoseconds ||
    first.serial - second.serial) < 0;
}

/** A priority queue for input that is mostly in order: that part costs a list's time, and only the rest a heap's. */
export class SortQueue {
  readonly #inOrder = new HeldQueue();
  readonly #heap: Held[] = [];

  push(held: Held): void {
    const { last } = this.#inOrder;
    if (last === undefined || precedes(last, held)) return this.#inOrder.push(held);
    const heap = this.#heap;
    let index = heap.length;
    for (let parent; index > 0 && precedes(held, heap[parent = (index - 1) >> 1]!); index = parent) {
      heap[index] = heap[parent]!;
    }
    heap[index] = held;
  }

  peek(): Held | undefined {
    const { first } = this.#inOrder;
    if (this.#heap.length === 0) return first;
    return first !== undefined && precedes(first, this.#heap[0]!) ? first : this.#heap[0];
  }

  /** The queue must not be empty. */
  pop(): Held {
    const earliest = this.peek()!;
    if (earliest === this.#inOrder.first) return this.#inOrder.shift();
    const heap = this.#heap;
    const moved = heap.pop()!;
    let index = 0;
    for (let child = 1; child < heap.length; index = child, child = 2 * index + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1]!, heap[child]!)) child++;
      if (!precedes(heap[child]!, moved)) break;
      heap[index] = heap[child]!;
    }
    if (heap.length > 0) heap[index] = moved;
    return earliest;
  }
}
