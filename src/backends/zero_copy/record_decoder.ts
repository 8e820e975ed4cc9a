import { padded } from "../../model/bytes.ts";
import { MAX_MESSAGE_BYTES, RawEntry } from "../../model/raw_entry.ts";
import {
  BLOCK_BYTES,
  BlockWord,
  MAX_TEXT_BYTES,
  PIECE_BYTES,
  RecordAt,
} from "../../protocol/native/region.ts";

/** Long entries that await their next piece. Writers that were killed leave some for good. */
const MAX_UNFINISHED = 64;

interface Unfinished {
  text: Uint8Array;
  nextPiece: number;
  sec: number;
  nsec: number;
}

/** Turns a scan's records into entries, and joins the pieces of long ones. */
export class RecordDecoder {
  readonly entry: RawEntry = new RawEntry();
  /** Set when an unfinished entry had to make room, or was too long. Its user resets it. */
  hasDropped = false;
  /** By the writer's token. */
  readonly #unfinished = new Map<number, Unfinished>();

  /** Returns whether the record at `at` makes `entry` a whole entry. Either way, it sets the sender and time. */
  decode(bytes: Uint8Array, at: number): boolean {
    const { entry } = this;
    entry.useBytes(bytes);
    const { view } = entry;
    const header = at - at % BLOCK_BYTES;
    const textBytes = view.getUint16(at + RecordAt.TEXT_LENGTH, true);
    entry.pid = view.getInt32(header + BlockWord.PID * 4, true);
    entry.tid = view.getInt32(header + BlockWord.TID * 4, true);
    entry.uid = view.getInt32(header + BlockWord.UID * 4, true);
    entry.priority = view.getUint8(at + RecordAt.PRIORITY);
    entry.tagLength = view.getUint8(at + RecordAt.TAG_LENGTH);
    entry.sentMonoSec = view.getUint32(at + RecordAt.SEC, true);
    entry.sentMonoNsec = view.getUint32(at + RecordAt.NSEC, true);
    const piece = view.getUint16(at + RecordAt.PIECE, true);
    const lastPiece = view.getUint16(at + RecordAt.LAST_PIECE, true);
    if (piece === 0 && lastPiece === 0) return this.#locateText(at + RecordAt.TEXT, textBytes);
    const text = bytes.subarray(at + RecordAt.TEXT, at + RecordAt.TEXT + textBytes);
    return this.#join(view.getInt32(header + BlockWord.TOKEN * 4, true), piece, piece === lastPiece, text);
  }

  #locateText(start: number, textBytes: number): boolean {
    const { entry } = this;
    entry.tagStart = start;
    entry.messageStart = start + padded(entry.tagLength);
    entry.messageLength = start + textBytes - entry.messageStart;
    if (entry.messageLength <= MAX_MESSAGE_BYTES) return true;
    this.hasDropped = true;
    return false;
  }

  /** A piece whose forerunners are gone is passed over: they were recycled, and the scanner answers for that. */
  #join(token: number, piece: number, isLast: boolean, text: Uint8Array): boolean {
    const { entry } = this;
    if (piece === 0) this.#begin(token);
    const whole = this.#unfinished.get(token);
    if (whole?.nextPiece !== piece || whole.sec !== entry.sentMonoSec || whole.nsec !== entry.sentMonoNsec) {
      return false;
    }
    const textBytes = piece * PIECE_BYTES + text.length;
    if (textBytes > MAX_TEXT_BYTES || (!isLast && text.length !== PIECE_BYTES)) {
      this.hasDropped = true;
      return false;
    }
    whole.text.set(text, whole.nextPiece++ * PIECE_BYTES);
    if (!isLast) return false;
    this.#unfinished.delete(token);
    entry.useBytes(whole.text);
    return this.#locateText(0, textBytes);
  }

  #begin(token: number): void {
    this.#unfinished.delete(token);
    if (this.#unfinished.size >= MAX_UNFINISHED) {
      const [oldest = token] = this.#unfinished.keys();
      this.#unfinished.delete(oldest);
      this.hasDropped = true;
    }
    const { sentMonoSec: sec, sentMonoNsec: nsec } = this.entry;
    this.#unfinished.set(token, { text: new Uint8Array(MAX_TEXT_BYTES), nextPiece: 0, sec, nsec });
  }
}
