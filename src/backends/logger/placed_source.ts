import type { Step } from "../../model/entry_source.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { Place, PlacedSource } from "../backend.ts";
import { ResumedLoggerSource } from "./resumed_source.ts";

/** A reader's source on a logger device. Its place is the fingerprint of the last entry. */
export class PlacedLoggerSource implements PlacedSource {
  readonly ringId: number = 0;
  readonly sequence: number = 0;
  readonly retryMs: number = Infinity;
  readonly fd: number;
  entry: RawEntry;
  readonly #source: ResumedLoggerSource;
  #before: number;
  #after: number;

  constructor(path: string, buffer: number, [position = 0]: Place = []) {
    this.#source = new ResumedLoggerSource(path, buffer, position, "overwritten");
    this.fd = this.#source.fd;
    this.entry = this.#source.entry;
    this.#before = position;
    this.#after = position;
  }

  advance(): Step {
    const step = this.#source.advance();
    this.entry = this.#source.entry;
    this.#before = this.#after;
    this.#after = this.#source.position;
    return step;
  }

  place(isUsed: boolean): Place {
    return [isUsed ? this.#after : this.#before];
  }

  close(): void {
    this.#source.close();
  }
}
