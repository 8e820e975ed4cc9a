import { type EntryIterator, type EntrySource, Step } from "../model/entry_source.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { closestStamp } from "../model/timestamp.ts";

/** How often the caller gets control during a flood, and quiet sources are asked again. */
const BUSY_EVERY_ENTRIES = 1024;

const State = { NEEDS_ENTRY: 0, HAS_ENTRY: 1, WAITING: 2, CAUGHT_UP: 3, ENDED: 4 } as const;

interface MergeInput {
  readonly source: EntrySource;
  state: number;
}

function isEarlier(first: RawEntry, second: RawEntry, order: number): boolean {
  const firstStamp = closestStamp(first.stamps, order);
  const secondStamp = closestStamp(second.stamps, order);
  const seconds = first.seconds(firstStamp) - second.seconds(secondStamp);
  return (seconds || first.nanoseconds(firstStamp) - second.nanoseconds(secondStamp)) < 0;
}

/**
 * Interleaves sources by a timestamp, keeping each one's own order. Among stored entries it waits for every
 * source. Among new ones it takes what is there.
 */
export class MergedEntries implements EntryIterator {
  entry: RawEntry = new RawEntry();
  /** Where the entry came from. */
  source: EntrySource | undefined;
  readonly #inputs: MergeInput[];
  readonly #order: number;
  #isLive = false;
  #untilBusy = BUSY_EVERY_ENTRIES;

  constructor(sources: readonly EntrySource[], order: number) {
    this.#inputs = sources.map((source) => ({ source, state: State.NEEDS_ENTRY }));
    this.#order = order;
  }

  /** The sources that the last `Step.WAIT` was about. */
  waitingSources(): EntrySource[] {
    return this.#inputs.filter(({ state }) => state === State.WAITING).map(({ source }) => source);
  }

  /** Whether a source's entry has been read ahead, and not passed on. */
  holdsEntryOf(index: number): boolean {
    return this.#inputs[index]?.state === State.HAS_ENTRY;
  }

  advance(): Step {
    if (this.#untilBusy <= 0) {
      this.#untilBusy = BUSY_EVERY_ENTRIES;
      for (const input of this.#inputs) if (input.state === State.WAITING) input.state = State.NEEDS_ENTRY;
    }
    let earliest: MergeInput | undefined;
    for (let index = 0; index < this.#inputs.length; index++) {
      const input = this.#inputs[index]!;
      if (input.state === State.NEEDS_ENTRY) {
        const step = input.source.advance();
        if (step === Step.BUSY) return step;
        input.state = stateAfter(step);
        if (step === Step.WAIT && !this.#isLive) return this.#pause(step);
      }
      if (input.state !== State.HAS_ENTRY) continue;
      if (earliest === undefined || isEarlier(input.source.entry, earliest.source.entry, this.#order)) {
        earliest = input;
      }
    }
    if (earliest === undefined) return this.#runDry();
    this.#untilBusy--;
    if (this.#untilBusy === 0) return this.#pause(Step.BUSY);
    earliest.state = State.NEEDS_ENTRY;
    this.entry = earliest.source.entry;
    this.source = earliest.source;
    return Step.ENTRY;
  }

  #pause(step: Step): Step {
    this.#untilBusy = 0;
    return step;
  }

  #runDry(): Step {
    if (this.#isLive) {
      return this.#inputs.every(({ state }) => state === State.ENDED) ? Step.END : this.#pause(Step.WAIT);
    }
    this.#isLive = true;
    for (const input of this.#inputs) if (input.state === State.CAUGHT_UP) input.state = State.NEEDS_ENTRY;
    return Step.CAUGHT_UP;
  }
}

function stateAfter(step: Step): number {
  if (step === Step.ENTRY) return State.HAS_ENTRY;
  return step === Step.WAIT ? State.WAITING : step === Step.CAUGHT_UP ? State.CAUGHT_UP : State.ENDED;
}
