import { type EntryIterator, Mark, Step } from "../model/entry_source.ts";
import { usageError } from "../model/errors.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { EntryFifo } from "./entry_fifo.ts";
import type { ToolQuery } from "./query.ts";
import { EntryFilter } from "./select.ts";

/** Whether an iterator's entry counts toward a number of entries: notices and context do not. */
export function isMatch({ entry, marks = Mark.NONE }: EntryIterator): boolean {
  return (marks & Mark.CONTEXT) === 0 && lostCount(entry) === NOT_A_NOTICE;
}

/** The conditions on all that is shown, and the pattern that has context around it. */
export function splitForContext({ query, grep, regex, ...rest }: ToolQuery): [ToolQuery, EntryFilter] {
  if (query === undefined && grep === undefined && regex === undefined) {
    throw usageError("context needs a query or a regular expression, such as --query level:error");
  }
  return [
    { ...rest, query: query === undefined ? undefined : "" },
    new EntryFilter({ filter: "*:V", query, grep, regex }),
  ];
}

/** Passes on the entries that match, and so many before and after each. */
export class ContextEntries implements EntryIterator {
  entry: RawEntry;
  marks: number = Mark.NONE;
  readonly #input: EntryIterator;
  readonly #pattern: EntryFilter;
  readonly #before: number;
  readonly #after: number;
  readonly #follows: boolean;
  #isOver = false;
  /** The latest entries that have not been shown, each with its marks. */
  readonly #held = new EntryFifo();
  /** How many of them, from the oldest on, will be shown. */
  #due = 0;
  /** How many of them reach up to a notice that is shown even if no match follows it. */
  #upToNotice = 0;
  #afterLeft = 0;
  #hasGap = false;
  #stepAfterDue: Step | undefined;

  /** `follows` says that more entries may come after the stored ones. */
  constructor(input: EntryIterator, pattern: EntryFilter, before: number, after: number, follows: boolean) {
    this.#follows = follows;
    this.#input = input;
    this.#pattern = pattern;
    this.#before = before;
    this.#after = after;
    this.entry = input.entry;
  }

  /** Whether it has read entries that it is yet to pass on. */
  get isHolding(): boolean {
    return this.#due > 0 || this.#upToNotice > 0;
  }

  advance(): Step {
    while (this.#due === 0) {
      const pause = this.#stepAfterDue;
      this.#stepAfterDue = undefined;
      if (pause !== undefined) return pause;
      const step = this.#input.advance();
      if (step === Step.BUSY) return step;
      if (step === Step.ENTRY) this.#take(this.#input.entry);
      else if (step === Step.WAIT && !this.#follows) return step;
      else {
        // A follower cannot keep a notice waiting, nor drop what a later match may need before it.
        this.#isOver = step === Step.END || !this.#follows;
        this.#due = this.#upToNotice;
        this.#stepAfterDue = step;
      }
    }
    for (; this.#isOver && this.#due > 1 && this.#isContextNext(); this.#due--) this.#drop();
    this.#due--;
    this.entry = this.#shift();
    this.marks = this.#held.serial | (this.#hasGap ? Mark.AFTER_GAP : Mark.NONE);
    this.#hasGap = false;
    return Step.ENTRY;
  }

  #take(entry: RawEntry): void {
    const held = this.#held;
    const isShown = this.#pattern.shows(entry);
    const isMatch = isShown && this.#pattern.matches(entry);
    held.push(entry, isShown ? Mark.NONE : Mark.CONTEXT);
    if (isMatch || this.#afterLeft > 0) {
      this.#afterLeft = isMatch ? this.#after : this.#afterLeft - 1;
      this.#due = held.count;
      return;
    }
    if (isShown) this.#upToNotice = held.count;
    if (held.count <= this.#before) return;
    if (this.#isContextNext()) this.#drop();
    else this.#due = 1;
  }

  #isContextNext(): boolean {
    this.#held.peek();
    return this.#held.serial !== Mark.NONE;
  }

  #drop(): void {
    this.#shift();
    this.#hasGap = true;
  }

  #shift(): RawEntry {
    this.#upToNotice = Math.max(0, this.#upToNotice - 1);
    return this.#held.shift();
  }
}
