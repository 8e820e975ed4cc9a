import { Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { currentInstant } from "../../sys/clock.ts";
import type { ResumableSource } from "../backend.ts";
import { LoggerSource } from "./source.ts";

/** The position of one who has followed the device since it was empty. */
const NOTHING_YET = 1;
const SECONDS_KEPT = 2 ** 20;
const HASHES = 2 ** 32;

type GapCause = "not-followed" | "overwritten";

function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ value, 0x9e3779b1);
  return product ^ product >>> 15;
}

/**
 * Goes on after the entry that a position names. The driver numbers nothing, its clock can be set, and it gives
 * many entries one time, so a position is a fingerprint of the last entry and those before it with that time.
 */
export class ResumedLoggerSource implements ResumableSource {
  entry: RawEntry;
  position: number = NOTHING_YET;
  wasCleared: boolean = false;
  readonly fd: number;
  readonly retryMs: number = Infinity;
  readonly #source: LoggerSource;
  readonly #gapCause: GapCause;
  #hash = 0;
  #sec = -1;
  #nsec = -1;
  #hasGap = false;

  constructor(path: string, buffer: number, position: number, gapCause: GapCause = "not-followed") {
    this.#gapCause = gapCause;
    const source = new LoggerSource(path, buffer, "oldest");
    this.#source = source;
    this.entry = source.entry;
    this.fd = source.fd;
    if (position <= NOTHING_YET) this.#hasGap = position === NOTHING_YET && source.wasFull;
    else this.#skipThrough(position);
  }

  advance(): Step {
    if (this.#hasGap) {
      this.#hasGap = false;
      this.entry = noticeEntry(
        { cause: this.#gapCause, count: UNKNOWN_COUNT },
        this.entry.buffer,
        currentInstant(),
      );
      return Step.ENTRY;
    }
    const step = this.#source.advance();
    this.entry = this.#source.entry;
    if (step === Step.ENTRY && this.entry.pid !== ABSENT) this.#pass(this.entry);
    return step;
  }

  close(): void {
    this.#source.close();
  }

  #skipThrough(position: number): void {
    while (this.advance() === Step.ENTRY) if (this.position === position) return;
    this.#source.rewind();
    this.#hasGap = true;
    // Only a full device drops entries by itself. A position below the least fingerprint is another backend's.
    this.wasCleared = !this.#source.wasFull && position >= HASHES;
    this.#sec = -1;
    this.position = NOTHING_YET;
  }

  #pass({ sentRealSec: sec, sentRealNsec: nsec, tid, tagLength, messageLength }: RawEntry): void {
    if (sec !== this.#sec || nsec !== this.#nsec) this.#hash = mix(sec, nsec);
    this.#hash = mix(mix(this.#hash + 1, tid), tagLength << 16 | messageLength);
    this.#sec = sec;
    this.#nsec = nsec;
    this.position = (sec % SECONDS_KEPT + 1) * HASHES + (this.#hash >>> 0);
  }
}
