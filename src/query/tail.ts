import { type EntryIterator, Mark, Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { isMatch } from "./context.ts";
import { EntryFifo } from "./entry_fifo.ts";

/** Keeps the last so many stored matches, with the notices and context among them, and passes on all that is new. */
export class TailEntries implements EntryIterator {
  entry: RawEntry;
  marks: number = Mark.NONE;
  readonly #input: EntryIterator;
  readonly #count: number;
  readonly #before: number;
  readonly #kept = new EntryFifo();
  /** How many entries came before each of the last matches, as a circle. */
  readonly #indexes: number[] = [];
  #entries = 0;
  #matches = 0;
  #phase: "collecting" | "releasing" | "passing" = "collecting";

  /** `before` is the context that the first match keeps. */
  constructor(input: EntryIterator, count: number, before = 0) {
    this.#input = input;
    this.#count = count;
    this.#before = before;
    this.entry = input.entry;
  }

  /** Whether it may have read entries that it is yet to pass on. */
  get isHolding(): boolean {
    return this.#phase === "collecting" || this.#kept.count > 0;
  }

  advance(): Step {
    while (this.#phase === "collecting") {
      const step = this.#input.advance();
      if (step === Step.CAUGHT_UP) this.#phase = "releasing";
      else if (step !== Step.ENTRY) return step;
      else if (this.#count > 0) this.#keep();
    }
    if (this.#phase === "releasing") return this.#release();
    const step = this.#input.advance();
    this.entry = this.#input.entry;
    this.marks = this.#input.marks ?? Mark.NONE;
    return step;
  }

  #keep(): void {
    const kept = this.#kept;
    kept.push(this.#input.entry, this.#input.marks);
    this.#entries++;
    if (!isMatch(this.#input)) return;
    this.#indexes[this.#matches % this.#count] = this.#entries - 1;
    this.#matches++;
    if (this.#matches <= this.#count) return;
    const first = this.#indexes[this.#matches % this.#count]! - this.#before;
    while (kept.count > this.#entries - first) kept.shift();
  }

  #release(): Step {
    if (this.#kept.count === 0) {
      this.#phase = "passing";
      return Step.CAUGHT_UP;
    }
    this.entry = this.#kept.shift();
    this.marks = this.#kept.serial;
    return Step.ENTRY;
  }
}
