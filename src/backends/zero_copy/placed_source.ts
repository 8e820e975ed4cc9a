import type { Config } from "../../config/config.ts";
import { Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { currentInstant } from "../../sys/clock.ts";
import { readSmallFile } from "../../sys/file_system.ts";
import type { Place, PlacedSource } from "../backend.ts";
import { ZeroCopySource } from "./source.ts";

/** A place names the threads that logged last. One time stands for all the others. */
const MAX_THREADS = 64;
const HEAD_NUMBERS = 4;
const THREAD_NUMBERS = 4;

/** A time, and how many of a thread's entries with that time were given. */
interface Mark {
  sec: number;
  nsec: number;
  count: number;
}

function compare(sec: number, nsec: number, mark: Mark): number {
  return sec - mark.sec || nsec - mark.nsec;
}

/** The region's times count from the boot. */
function bootNumber(): number {
  const id = readSmallFile("/proc/sys/kernel/random/boot_id", 64);
  return typeof id === "number" ? 0 : parseInt(new TextDecoder().decode(id), 16) || 0;
}

/**
 * A reader's source in the region. No one time or ticket divides the old from the new, since a writer can commit an
 * entry late, but each thread's entries come in order. So a place has each thread's last entry.
 */
export class PlacedZeroCopySource implements PlacedSource {
  readonly ringId: number = 0;
  readonly sequence: number = 0;
  readonly fd: number = -1;
  entry: RawEntry;
  readonly #source: ZeroCopySource;
  readonly #boot = bootNumber();
  /** By thread id. */
  readonly #marks = new Map<number, Mark>();
  #floor: Mark = { sec: -1, nsec: 0, count: 0 };
  /** What is to be passed over among the stored entries. */
  #given: { marks: Map<number, Mark>; floor: Mark } | undefined;
  /** Every entry in the blocks before this ticket has been given. */
  #doneTicket = 0;
  /** The place that it started from, until the notice of a gap after that has been used. */
  #placeBeforeGap: Place | undefined;
  #owesNotice = false;
  #holdsEntry = false;
  #nowSec = 0;

  constructor(config: Config, buffer: number, place: Place | undefined) {
    this.#source = new ZeroCopySource(config, buffer, "oldest");
    this.entry = this.#source.entry;
    if (place === undefined) return;
    const [boot, doneTicket = 0] = place;
    if (boot === this.#boot) this.#recall(place);
    this.#owesNotice = boot !== this.#boot || !this.#source.reachesBackTo(doneTicket);
    if (this.#owesNotice) this.#placeBeforeGap = place;
    else this.#doneTicket = doneTicket;
  }

  get retryMs(): number {
    return this.#source.retryMs;
  }

  advance(): Step {
    this.#useEntry();
    if (this.#owesNotice) {
      this.#owesNotice = false;
      this.entry = noticeEntry(
        { cause: "overwritten", count: UNKNOWN_COUNT },
        this.entry.buffer,
        currentInstant(),
      );
      this.#holdsEntry = true;
      return Step.ENTRY;
    }
    let step = this.#source.advance();
    while (step === Step.ENTRY && this.#wasGiven(this.#source.entry)) step = this.#source.advance();
    if (step === Step.CAUGHT_UP) this.#given = undefined;
    this.entry = this.#source.entry;
    this.#holdsEntry = step === Step.ENTRY;
    return step;
  }

  place(isUsed: boolean): Place {
    if (isUsed) this.#useEntry();
    this.#forgetOldThreads();
    const doneTicket = Math.max(this.#given ? this.#doneTicket : 0, this.#source.doneTicket);
    const threads = [...this.#marks].flatMap(([tid, { sec, nsec, count }]) => [tid, sec, nsec, count]);
    return this.#placeBeforeGap ?? [this.#boot, doneTicket, this.#floor.sec, this.#floor.nsec, ...threads];
  }

  close(): void {
    this.#source.close();
  }

  #recall(place: Place): void {
    const [, , sec = -1, nsec = 0] = place;
    this.#floor = { sec, nsec, count: 0 };
    for (let at = HEAD_NUMBERS; at < place.length; at += THREAD_NUMBERS) {
      const [tid = 0, sec = 0, nsec = 0, count = 0] = place.slice(at, at + THREAD_NUMBERS);
      this.#marks.set(tid, { sec, nsec, count });
    }
    this.#given = { marks: structuredClone(this.#marks), floor: this.#floor };
  }

  #wasGiven({ pid, tid, sentMonoSec, sentMonoNsec }: RawEntry): boolean {
    if (this.#given === undefined || pid === ABSENT) return false;
    const mark = this.#given.marks.get(tid);
    const order = compare(sentMonoSec, sentMonoNsec, mark ?? this.#given.floor);
    if (order !== 0 || mark === undefined) return order <= 0;
    mark.count--;
    return mark.count >= 0;
  }

  #useEntry(): void {
    if (!this.#holdsEntry) return;
    this.#holdsEntry = false;
    this.#placeBeforeGap = undefined;
    const { pid, tid, sentMonoSec: sec, sentMonoNsec: nsec } = this.entry;
    if (sec > this.#nowSec) this.#nowSec = currentInstant().monoSec;
    // Anybody can write any time, and one in the future must not hide all that comes until then.
    if (pid === ABSENT || sec > this.#nowSec) return;
    const mark = this.#marks.get(tid);
    if (mark === undefined) this.#marks.set(tid, { sec, nsec, count: 1 });
    else if (compare(sec, nsec, mark) === 0) mark.count++;
    else if (compare(sec, nsec, mark) > 0) {
      mark.sec = sec;
      mark.nsec = nsec;
      mark.count = 1;
    }
    if (this.#marks.size > 2 * MAX_THREADS) this.#forgetOldThreads();
  }

  #forgetOldThreads(): void {
    if (this.#marks.size <= MAX_THREADS) return;
    const oldestFirst = [...this.#marks].sort(([, a], [, b]) => compare(a.sec, a.nsec, b));
    for (const [tid, mark] of oldestFirst.slice(0, -MAX_THREADS)) {
      this.#marks.delete(tid);
      if (compare(mark.sec, mark.nsec, this.#floor) > 0) this.#floor = mark;
    }
  }
}
