import { type EntrySource, Step } from "../../log/entry_stream.ts";
import { DlogError } from "../../log/errors.ts";
import { RawEntry } from "../../log/raw_entry.ts";
import { Decompressor } from "./decompress.ts";
import { detectKind, type FileKind } from "./detect.ts";
import {
  BadContent,
  type Decoder,
  type Input,
  NoBytes,
  type ReadBytes,
  stepAfterRead,
  Window,
} from "./input.ts";
import { logcatBinaryDecoder } from "./logcat_binary.ts";
import { plainTextReader } from "./plain_text.ts";
import { tizen3Decoder } from "./records.ts";
import { TextLogDecoder } from "./text.ts";

/** A file can be made that decompresses to itself. */
const MAX_COMPRESSION_LAYERS = 3;

/** The entries of an input of any kind. Damage is thrown as a `DlogError`, after every entry that precedes it. */
export class SavedLog implements EntrySource {
  readonly entry: RawEntry = new RawEntry();
  readonly #input: Input;
  readonly #nowSeconds: number;
  readonly #decompressors: Decompressor[] = [];
  /** The innermost layer found so far. */
  #window: Window;
  #decoder: Decoder | undefined;
  /** The first thing that went wrong. What follows from it in the layers above is not worth telling. */
  #failure: unknown;

  /** A date without a year is taken to be before `nowSeconds`. */
  constructor(input: Input, nowSeconds: number) {
    this.#input = input;
    this.#nowSeconds = nowSeconds;
    this.#window = this.#windowOn(input.read);
  }

  get fd(): number {
    return this.#input.fd;
  }

  get retryMs(): number {
    return this.#decoder?.retryMs ?? Infinity;
  }

  advance(): Step {
    try {
      const step = this.#decoder === undefined ? this.#start() : this.#decoder.advance();
      if (step !== Step.END || this.#failure === undefined) return step;
    } catch (error) {
      this.#failure ??= error;
    }
    if (!(this.#failure instanceof BadContent)) throw this.#failure;
    throw new DlogError("bad-data", `${this.#input.name} ${this.#failure.message}`);
  }

  close(): void {
    for (const decompressor of this.#decompressors.splice(0)) decompressor.close();
    this.#input.close();
  }

  /** A read that fails ends the bytes, so that the layers above give up what they hold. */
  #windowOn(read: ReadBytes): Window {
    return new Window((into) => {
      try {
        return read(into);
      } catch (error) {
        this.#failure ??= error;
        return NoBytes.END;
      }
    });
  }

  #start(): Step {
    const window = this.#window;
    const result = window.fill();
    const kind = detectKind(window.unused(), window.ended);
    if (kind === undefined) return stepAfterRead(result);
    if (kind !== "gzip" && kind !== "zstd") return (this.#decoder = this.#decoderFor(kind)).advance();
    if (this.#decompressors.length === MAX_COMPRESSION_LAYERS) {
      throw new BadContent(`is compressed more than ${MAX_COMPRESSION_LAYERS} times over; unpack it first`);
    }
    const decompressor = new Decompressor(kind, window);
    this.#decompressors.push(decompressor);
    this.#window = this.#windowOn(decompressor.read);
    return this.#start();
  }

  #decoderFor(kind: FileKind): Decoder {
    if (kind === "tizen3") return tizen3Decoder(this.#window, this.entry);
    if (kind === "logcat-binary") return logcatBinaryDecoder(this.#window, this.entry);
    return new TextLogDecoder(plainTextReader(this.#window, kind), this.entry, this.#nowSeconds);
  }
}
