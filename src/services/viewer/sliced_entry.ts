import { Buffer, isAscii } from "node:buffer";
import { RawEntry } from "../../model/raw_entry.ts";

const PIECE_BYTES = 8192;

/**
 * An entry for regular expressions, which need strings. Decoding each message would take longer than matching it, so
 * its block is decoded a piece at a time, and a field in a piece of ASCII is a slice of that.
 */
export class SlicedEntry extends RawEntry {
  #pieceStart = 0;
  #pieceEnd = 0;
  /** Undefined if the piece is not ASCII. */
  #piece: string | undefined;

  override tag(): string {
    return this.#slice(this.tagStart, this.tagLength) ?? super.tag();
  }

  override message(): string {
    return this.#slice(this.messageStart, this.messageLength) ?? super.message();
  }

  /** The entries must come in order from one block, to which nothing is added meanwhile. */
  #slice(start: number, length: number): string | undefined {
    if (start + length > this.#pieceEnd) {
      const entryBytes = this.tagLength + this.messageLength;
      const bytes = this.bytes.subarray(this.tagStart, this.tagStart + Math.max(entryBytes, PIECE_BYTES));
      this.#piece = isAscii(bytes)
        ? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1")
        : undefined;
      this.#pieceStart = this.tagStart;
      this.#pieceEnd = this.tagStart + bytes.length;
    }
    return this.#piece?.slice(start - this.#pieceStart, start + length - this.#pieceStart);
  }
}
