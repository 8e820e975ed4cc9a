import { type EntrySource, Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";

/**
 * Turns a source's failure into its end, so that a sort or a tail passes on the entries that it holds before
 * the error.
 */
export class DeferredFailure implements EntrySource {
  readonly #source: EntrySource;
  #failure: unknown;

  constructor(source: EntrySource) {
    this.#source = source;
  }

  get entry(): RawEntry {
    return this.#source.entry;
  }

  get fd(): number {
    return this.#source.fd;
  }

  get retryMs(): number {
    return this.#source.retryMs;
  }

  advance(): Step {
    try {
      return this.#source.advance();
    } catch (error) {
      this.#failure = error;
      return Step.END;
    }
  }

  /** Throws what the source did, if anything. */
  release(): void {
    if (this.#failure !== undefined) throw this.#failure;
  }

  close(): void {
    this.#source.close();
  }
}
