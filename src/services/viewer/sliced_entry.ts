import { Buffer, isAscii } from "node:buffer";
import { RawEntry } from "../../model/raw_entry.ts";

const PIECE_BYTES = 8192;

/**
 * An entry for regular expressions, which need strings. Decoding each message would take longer than matching it, so
 * its block is decoded a piece at a time, and a message in a piece of ASCII is a slice of that.
 */
export class SlicedEntry extends RawEntry {
  /** The tag as the store has it, or empty if the store has none. */
  knownTag = "";
  #pieceStart = 0;
  #pieceEnd = 0;
  /** Undefined if the piece is not ASCII. */
  #piece: string | undefined;

  override tag(): string {
    return this.knownTag || super.tag();
  }

  /** The entries must come in order from one block, to which nothing is added meanwhile. */
  override message(): string {
    const { messageStart: start, messageLength: length } = this;
    if (start + length > this.#pieceEnd) {
      const bytes = this.bytes.subarray(start, start + Math.max(length, PIECE_BYTES));
      this.#piece = isAscii(bytes)
        ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1")
        : undefined;
      this.#pieceStart = start;
      this.#pieceEnd = start + bytes.length;
    }
    return this.#piece?.slice(start - this.#pieceStart, start + length - this.#pieceStart) ?? super.message();
  }
}
