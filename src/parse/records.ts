import { viewOf } from "../model/bytes.ts";
import { Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import {
  Decoded,
  decodeTizen3Entry,
  describeDamage,
  TIZEN3_FILE_HEADER_BYTES,
  TIZEN3_FILE_VERSION,
} from "../protocol/tizen3/entry.ts";
import { BadContent, type Decoder, stepAfterRead, type Window } from "./input.ts";

/** Decodes the record at `start` of `entry.bytes`. Returns its length or a {@link Decoded}. */
type DecodeRecord = (entry: RawEntry, start: number, end: number) => number;

/** Reads binary records that stand back to back. */
export class BinaryLogDecoder implements Decoder {
  readonly retryMs = Infinity;
  readonly #window: Window;
  readonly #view: DataView;
  readonly #entry: RawEntry;
  readonly #decode: DecodeRecord;

  constructor(window: Window, entry: RawEntry, decode: DecodeRecord) {
    this.#window = window;
    this.#view = viewOf(window.bytes);
    this.#entry = entry;
    this.#decode = decode;
  }

  advance(): Step {
    if (this.#take()) return Step.ENTRY;
    const window = this.#window;
    const result = window.fill();
    if (!window.ended) return this.#take() ? Step.ENTRY : stepAfterRead(result);
    if (window.start === window.end) return Step.END;
    throw new BadContent(`is cut short: it ends inside the entry at byte ${window.offset}`);
  }

  #take(): boolean {
    const window = this.#window;
    this.#entry.bytes = window.bytes;
    this.#entry.view = this.#view;
    const length = this.#decode(this.#entry, window.start, window.end);
    if (length < 0) {
      throw new BadContent(`is damaged: the entry at byte ${window.offset} has ${describeDamage(length)}`);
    }
    window.start += length;
    return length !== Decoded.INCOMPLETE;
  }
}

/** For a window that holds the start of a Tizen 3 raw file: its whole header, unless the file is shorter. */
export function tizen3Decoder(window: Window, entry: RawEntry): Decoder {
  const head = window.unused();
  if (head.length < TIZEN3_FILE_HEADER_BYTES) throw new BadContent("is cut short: it ends inside its header");
  const version = viewOf(head).getUint32(4, true);
  if (version !== TIZEN3_FILE_VERSION) {
    throw new BadContent(
      `is a raw file of version ${version}, and only ${TIZEN3_FILE_VERSION} can be read; ` +
        "convert it to text with the dlogutil that wrote it",
    );
  }
  window.start += TIZEN3_FILE_HEADER_BYTES;
  entry.stamps = Stamp.SENT_MONO;
  return new BinaryLogDecoder(window, entry, decodeTizen3Entry);
}
