import { Step } from "../../model/entry_source.ts";
import { DlogError } from "../../model/errors.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import type { Place, PlacedSource } from "../backend.ts";
import type { BootBufferSource } from "./buffer_source.ts";

/** One buffer of a boot: its files, then notices of what they lack, then for the running boot the daemon's ring. */
export class BootSource implements PlacedSource {
  entry: RawEntry = new RawEntry();
  ringId = 0;
  sequence = 0;
  /** Dropped at its end, with the files that it holds in memory. */
  #disk: BootBufferSource | undefined;
  #live: PlacedSource | undefined;
  #place: Place;
  #hidesNewRing = false;
  #openLive: ((place: Place) => PlacedSource) | undefined;
  readonly #notices: RawEntry[];

  constructor(disk: BootBufferSource, notices: RawEntry[], openLive?: (place: Place) => PlacedSource) {
    this.#disk = disk;
    this.#place = disk.place;
    this.#notices = notices;
    this.#openLive = openLive;
  }

  get fd(): number {
    return this.#live?.fd ?? -1;
  }

  get retryMs(): number {
    return this.#live?.retryMs ?? Infinity;
  }

  get isCutOff(): boolean {
    return this.#live?.isCutOff ?? false;
  }

  place(isUsed: boolean): Place {
    if (this.#live !== undefined) return this.#live.place(isUsed);
    return isUsed || this.ringId === 0 ? this.#disk?.place ?? this.#place : [this.ringId, this.sequence];
  }

  advance(): Step {
    const disk = this.#disk;
    if (disk?.advance() === Step.ENTRY) return this.#give(disk);
    if (disk !== undefined) {
      this.#place = disk.place;
      this.#hidesNewRing = disk.isEmpty;
      this.#disk = undefined;
    }
    const notice = this.#notices.shift();
    if (notice !== undefined) return this.#give({ entry: notice, ringId: 0, sequence: 0 });
    const live = this.#live ??= this.#connect();
    const step = live?.advance() ?? Step.END;
    // Reading a boot from its start is no loss, whatever ring the place was in.
    const isHidden = this.#hidesNewRing && live?.ringId === 0;
    this.#hidesNewRing = false;
    if (live === undefined || step !== Step.ENTRY) return step;
    return isHidden ? Step.BUSY : this.#give(live);
  }

  close(): void {
    this.#live?.close();
  }

  #give({ entry, ringId, sequence }: Pick<PlacedSource, "entry" | "ringId" | "sequence">): Step {
    this.entry = entry;
    this.ringId = ringId;
    this.sequence = sequence;
    return Step.ENTRY;
  }

  #connect(): PlacedSource | undefined {
    const open = this.#openLive;
    this.#openLive = undefined;
    try {
      return open?.(this.#place);
    } catch (error) {
      const isAbsent = error instanceof DlogError &&
        ["daemon-not-running", "no-such-buffer"].includes(error.code);
      if (!isAbsent) throw error;
    }
  }
}
