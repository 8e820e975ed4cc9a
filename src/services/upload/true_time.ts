// A device without a clock of its own logs in 1970 until it learns the time, and stores drop such entries unasked.
import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_REAL, Stamp } from "../../model/timestamp.ts";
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
  readonly #ofEntry = new Clock();
  readonly #copy = new RawEntry();
  readonly #fromSec: number;
  readonly #untilSec: number;
  readonly #isGuess: boolean;
  /** How far the device's clock is behind, while it is still unset. */
  #behindSec = 0;

  private constructor(startMs: number, fromSec: number, untilSec: number, isGuess: boolean) {
    const startSec = Math.floor(startMs / 1000);
    this.#start.setOffset(startSec, Math.floor((startMs - startSec * 1000) * 1e6));
    this.#fromSec = fromSec;
    this.#untilSec = untilSec;
    this.#isGuess = isGuess;
  }

  static ofThisBoot(nowMs: number): BootTimes {
    const startMs = nowMs - uptimeMs();
    const times = new BootTimes(startMs, startMs / 1000 - SLACK_SEC, nowMs / 1000 + SLACK_SEC, false);
    if (!isClockSet(Date.now())) times.#behindSec = Math.floor((nowMs - Date.now()) / 1000);
    return times;
  }

  /** If the boot ended without ever learning the time, the best guess is that it ended as this one began. */
  static ofEarlierBoot(boot: SavedBoot, nowMs: number): BootTimes {
    const lengthMs = (boot.span?.last.monoSec ?? 0) * 1000;
    const startMs = (boot.wallOffsetUs ?? 0) / 1000;
    const isKnown = isClockSet(startMs + lengthMs) && startMs <= nowMs;
    const bestMs = isKnown ? startMs : nowMs - uptimeMs() - lengthMs;
    return new BootTimes(bestMs, EARLIEST_SEC, nowMs / 1000 + SLACK_SEC, !isKnown);
  }

  /**
   * The entry with both wall times, valid until the next call. A guess is given only as the time of receipt, which
   * OTLP keeps apart.
   */
  corrected(stored: RawEntry): RawEntry {
    const { stamps } = stored;
    const sentSec = stamps & (Stamp.SENT_REAL | ESTIMATED_REAL) ? stored.sentRealSec + this.#behindSec : 0;
    const receivedSec = stamps & Stamp.RECV_REAL ? stored.recvRealSec + this.#behindSec : 0;
    const [isSentRight, isReceivedRight] = [this.#isPossible(sentSec), this.#isPossible(receivedSec)];
    if (isSentRight && isReceivedRight && this.#behindSec === 0) return stored;
    // A source fills one entry again and again, and must find it as it left it.
    const entry = this.#copy;
    entry.copyHeader(stored);
    entry.useBytes(stored.bytes);
    entry.tagStart = stored.tagStart;
    entry.tagLength = stored.tagLength;
    entry.messageStart = stored.messageStart;
    entry.messageLength = stored.messageLength;
    entry.sentRealSec = sentSec;
    entry.recvRealSec = receivedSec;
    if (!isSentRight) this.#dateSending(entry, isReceivedRight);
    if (!isReceivedRight) this.#dateReceipt(entry);
    entry.stamps |= Stamp.SENT_REAL | Stamp.RECV_REAL;
    if (!isSentRight && this.#isGuess) entry.stamps &= ~Stamp.SENT_REAL;
    return entry;
  }

  /** The monotonic clock stops during a suspend, so a known time nearby is a better guide than the boot's start. */
  #dateSending(entry: RawEntry, isReceivedRight: boolean): void {
    const { stamps, recvMonoSec, recvMonoNsec, recvRealSec, recvRealNsec } = entry;
    const clock = isReceivedRight && stamps & Stamp.RECV_MONO ? this.#ofEntry : this.#start;
    this.#ofEntry.setOffset(recvRealSec - recvMonoSec, recvRealNsec - recvMonoNsec);
    // The logger driver has only the wall clock, which counts from the boot's start for as long as it is unset.
    const unset = this.#isPossible(this.#start.wallSecAt(entry.sentRealSec, 0))
      ? Stamp.SENT_REAL
      : Stamp.NONE;
    const stamp = stamps & Stamp.SENT_MONO || stamps & Stamp.RECV_MONO || unset;
    const nanoseconds = entry.nanoseconds(stamp);
    entry.sentRealSec = clock.wallSecAt(entry.seconds(stamp), nanoseconds);
    entry.sentRealNsec = clock.wallNsecAt(nanoseconds);
  }

  #dateReceipt(entry: RawEntry): void {
    const { stamps, sentMonoSec, sentMonoNsec, sentRealSec, sentRealNsec } = entry;
    const hasDelay = stamps & Stamp.SENT_MONO && stamps & Stamp.RECV_MONO;
    const clock = this.#ofEntry;
    clock.setOffset(sentRealSec - sentMonoSec, sentRealNsec - sentMonoNsec);
    entry.recvRealSec = hasDelay ? clock.wallSecAt(entry.recvMonoSec, entry.recvMonoNsec) : sentRealSec;
    entry.recvRealNsec = hasDelay ? clock.wallNsecAt(entry.recvMonoNsec) : sentRealNsec;
  }

  #isPossible(seconds: number): boolean {
    return seconds >= this.#fromSec && seconds <= this.#untilSec;
  }
}
