import { type EntryIterator, Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { EntryFifo } from "./entry_fifo.ts";

/** Keeps the last so many stored entries, and passes on all new ones. */
export class TailEntries implements EntryIterator {
  entry: RawEntry;
  readonly #input: EntryIterator;
  readonly #count: number;
  readonly #kept = new EntryFifo();
  #phase: "collecting" | "releasing" | "passing" = "collecting";

  constructor(input: EntryIterator, count: number) {
    this.#input = input;
    this.#count = count;
    this.entry = input.entry;
  }

  advance(): Step {
    while (this.#phase === "collecting") {
      const step = this.#input.advance();
      if (step === Step.CAUGHT_UP) this.#phase = "releasing";
      else if (step !== Step.ENTRY) return step;
      else this.#kept.push(this.#input.entry);
      if (this.#kept.count > this.#count) this.#kept.shift();
    }
    if (this.#phase === "releasing") return this.#release();
    const step = this.#input.advance();
    this.entry = this.#input.entry;
    return step;
  }

  #release(): Step {
    if (this.#kept.count === 0) {
      this.#phase = "passing";
      return Step.CAUGHT_UP;
    }
    this.entry = this.#kept.shift();
    return Step.ENTRY;
  }
}
