import { copyBytes, viewOf } from "../model/bytes.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { SortKey } from "./sort_key.ts";

/** Larger than any entry. */
const SLAB_BYTES = 256 * 1024;

/** A copy of an entry that outlives its decoder's next call, with its place in a sort. */
export class Held {
  readonly entry: RawEntry = new RawEntry();
  readonly key: SortKey = new SortKey();
  /** The next object in the list of unused ones. */
  next: Held | undefined = undefined;
}

/** Makes copies in reused objects, with their text packed into slabs. */
export class EntryPool {
  textBytes = 0;
  #free: Held | undefined;
  #slab = new Uint8Array(0);
  #view = viewOf(this.#slab);
  #slabAt = 0;

  hold(from: RawEntry): Held {
    const { tagLength, messageLength } = from;
    if (this.#slabAt + tagLength + messageLength > this.#slab.length) this.#nextSlab();
    const held = this.#free ?? new Held();
    const { entry } = held;
    this.#free = held.next;
    held.next = undefined;
    entry.copyHeader(from);
    entry.bytes = this.#slab;
    entry.view = this.#view;
    entry.tagStart = this.#slabAt;
    entry.tagLength = tagLength;
    entry.messageStart = entry.tagStart + tagLength;
    entry.messageLength = messageLength;
    copyBytes(from.view, from.tagStart, this.#view, entry.tagStart, tagLength);
    copyBytes(from.view, from.messageStart, this.#view, entry.messageStart, messageLength);
    this.#slabAt = entry.messageStart + messageLength;
    this.textBytes += tagLength + messageLength;
    return held;
  }

  /** Returns the entry, which stays valid until the next {@link hold}. */
  release(held: Held): RawEntry {
    held.next = this.#free;
    this.#free = held;
    this.textBytes -= held.entry.tagLength + held.entry.messageLength;
    return held.entry;
  }

  /** The old slab is collected once no entry points into it. */
  #nextSlab(): void {
    this.#slab = new Uint8Array(SLAB_BYTES);
    this.#view = viewOf(this.#slab);
    this.#slabAt = 0;
  }
}
