import { type EntryStream, Step } from "../log/entry_stream.ts";
import type { RawEntry } from "../log/raw_entry.ts";
import { HeldPool, HeldQueue } from "./held_entries.ts";

/** Keeps the last so many stored entries, and passes on all new ones. */
export class TailStream implements EntryStream {
  entry: RawEntry;
  readonly #input: EntryStream;
  readonly #count: number;
  readonly #pool = new HeldPool();
  readonly #kept = new HeldQueue();
  #phase: "collecting" | "releasing" | "passing" = "collecting";

  constructor(input: EntryStream, count: number) {
    this.#input = input;
    this.#count = count;
    this.entry = input.entry;
  }

  advance(): Step {
    while (this.#phase === "collecting") {
      const step = this.#input.advance();
      if (step === Step.CAUGHT_UP) this.#phase = "releasing";
      else if (step !== Step.ENTRY) return step;
      else this.#kept.push(this.#pool.hold(this.#input.entry));
      if (this.#pool.count > this.#count) this.#pool.release(this.#kept.shift());
    }
    if (this.#phase === "releasing") return this.#release();
    const step = this.#input.advance();
    this.entry = this.#input.entry;
    return step;
  }

  #release(): Step {
    if (this.#pool.count === 0) {
      this.#phase = "passing";
      return Step.CAUGHT_UP;
    }
    this.entry = this.#pool.release(this.#kept.shift());
    return Step.ENTRY;
  }
}
