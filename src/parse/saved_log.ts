import { type EntrySource, Step } from "../model/entry_source.ts";
import { DlogError } from "../model/errors.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { DateResolver } from "./dates.ts";
import { BadContent, type Decoder, type Input, stepAfterRead } from "./input.ts";
import { fileHasLeapDay, hasLeapDay } from "./leap_day.ts";
import { logcatBinaryDecoder } from "./logcat_binary.ts";
import { plainTextReader } from "./plain_text.ts";
import { tizen3Decoder } from "./records.ts";
import { TextLogDecoder } from "./text.ts";
import { Unpacker } from "./unpacker.ts";

/** The entries of an input of any kind. Damage is thrown as a `DlogError`, after every entry that precedes it. */
export class SavedLog implements EntrySource {
  readonly entry: RawEntry = new RawEntry();
  readonly #input: Input;
  readonly #nowSeconds: number;
  readonly #unpacker: Unpacker;
  #decoder: Decoder | undefined;

  /** A date without a year is taken to be before `nowSeconds`. */
  constructor(input: Input, nowSeconds: number) {
    this.#input = input;
    this.#nowSeconds = nowSeconds;
    this.#unpacker = new Unpacker(input.read);
  }

  get name(): string {
    return this.#input.name;
  }

  /** How many lines so far were in no known layout. */
  get unparsedLines(): number {
    return this.#decoder instanceof TextLogDecoder ? this.#decoder.unparsedLines : 0;
  }

  get fd(): number {
    return this.#input.fd;
  }

  get retryMs(): number {
    return this.#decoder?.retryMs ?? Infinity;
  }

  advance(): Step {
    const unpacker = this.#unpacker;
    try {
      const step = this.#decoder === undefined ? this.#start() : this.#decoder.advance();
      if (step !== Step.END || unpacker.failure === undefined) return step;
    } catch (error) {
      // If reading or decompressing failed first, that is the cause to report.
      unpacker.failure ??= error;
    }
    if (!(unpacker.failure instanceof BadContent)) throw unpacker.failure;
    throw new DlogError("bad-data", `${this.#input.name} ${unpacker.failure.message}`);
  }

  close(): void {
    this.#unpacker.close();
    this.#input.close();
  }

  #start(): Step {
    const kind = this.#unpacker.open();
    if (typeof kind === "number") return stepAfterRead(kind);
    const { window } = this.#unpacker;
    if (kind === "tizen3") this.#decoder = tizen3Decoder(window, this.entry);
    else if (kind === "logcat-binary") this.#decoder = logcatBinaryDecoder(window, this.entry);
    else this.#decoder = this.#textDecoder(kind);
    return this.#decoder.advance();
  }

  #textDecoder(encoding: string): Decoder {
    const dates = new DateResolver(this.#nowSeconds, () => {
      const again = this.#input.readAgain();
      return again === undefined ? hasLeapDay(decoder.ahead()) : fileHasLeapDay(again);
    });
    const decoder: TextLogDecoder = new TextLogDecoder(
      plainTextReader(this.#unpacker.window, encoding),
      this.entry,
      dates,
    );
    return decoder;
  }
}
