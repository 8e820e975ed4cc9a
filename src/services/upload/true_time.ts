// A device without a clock of its own logs in 1970 until it learns the time, and stores drop such entries unasked.
import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { Clock, uptimeMs } from "../../sys/clock.ts";

/** A clock that says less than 2026 has not been set, as this program is younger. */
const EARLIEST_SEC = 1_767_225_600;
/** A clock may be corrected by this much without having been wrong. */
const SLACK_SEC = 60;

export function isClockSet(nowMs: number): boolean {
  return nowMs / 1000 >= EARLIEST_SEC;
}

/** The wall times that are possible in one boot. Any other is worked out again from the time since the boot began. */
export class BootTimes {
  readonly #start = new Clock();
  readonly #fromSec: number;
  readonly #untilSec: number;
  readonly #isGuess: boolean;

  private constructor(startMs: number, fromSec: number, untilSec: number, isGuess: boolean) {
    const startSec = Math.floor(startMs / 1000);
    this.#start.setOffset(startSec, Math.floor((startMs - startSec * 1000) * 1e6));
    this.#fromSec = fromSec;
    this.#untilSec = untilSec;
    this.#isGuess = isGuess;
  }

  static ofThisBoot(nowMs: number): BootTimes {
    const startMs = nowMs - uptimeMs();
    return new BootTimes(startMs, startMs / 1000 - SLACK_SEC, nowMs / 1000 + SLACK_SEC, false);
  }

  /** If the boot ended without ever learning the time, the best guess is that it ended as this one began. */
  static ofEarlierBoot(boot: SavedBoot, nowMs: number): BootTimes {
    const lengthMs = (boot.span?.last.monoSec ?? 0) * 1000;
    const startMs = (boot.wallOffsetUs ?? 0) / 1000;
    const isKnown = isClockSet(startMs + lengthMs) && startMs <= nowMs;
    const bestMs = isKnown ? startMs : nowMs - uptimeMs() - lengthMs;
    return new BootTimes(bestMs, EARLIEST_SEC, nowMs / 1000 + SLACK_SEC, !isKnown);
  }

  /** Gives the entry both wall times. A guess is given only as the time of receipt, which OTLP keeps apart. */
  correct(entry: RawEntry): void {
    const { stamps } = entry;
    const isSentRight = (stamps & Stamp.SENT_REAL) !== 0 && this.#isPossible(entry.sentRealSec);
    const isReceivedRight = (stamps & Stamp.RECV_REAL) !== 0 && this.#isPossible(entry.recvRealSec);
    if (isSentRight && isReceivedRight) return;
    if (!isSentRight) {
      const mono = stamps & Stamp.SENT_MONO ? Stamp.SENT_MONO : stamps & Stamp.RECV_MONO;
      entry.sentRealSec = this.#start.wallSecAt(entry.seconds(mono), entry.nanoseconds(mono));
      entry.sentRealNsec = this.#start.wallNsecAt(entry.nanoseconds(mono));
    }
    if (!isReceivedRight) {
      const hasMono = (stamps & Stamp.RECV_MONO) !== 0;
      entry.recvRealSec = hasMono
        ? this.#start.wallSecAt(entry.recvMonoSec, entry.recvMonoNsec)
        : entry.sentRealSec;
      entry.recvRealNsec = hasMono ? this.#start.wallNsecAt(entry.recvMonoNsec) : entry.sentRealNsec;
    }
    entry.stamps |= Stamp.SENT_REAL | Stamp.RECV_REAL;
    if (!isSentRight && this.#isGuess) entry.stamps &= ~Stamp.SENT_REAL;
  }

  #isPossible(seconds: number): boolean {
    return seconds >= this.#fromSec && seconds <= this.#untilSec;
  }
}
