import { type EntrySource, Step } from "../../model/entry_source.ts";
import type { Cause } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { type Instant, RawEntry } from "../../model/raw_entry.ts";
import { type BootRecord, PayloadCodec, RecordKind } from "../../protocol/native/boot_file.ts";
import { DamagedChunkError } from "../../protocol/native/chunk.ts";
import { FeedDecoder } from "../../store/feed.ts";
import type { Place } from "../backend.ts";

/** A record of entries, and where it was found. */
export interface FoundRecord extends BootRecord {
  file: string;
  /** The last file in which damage came before it, and how many damaged stretches have come in all. */
  damage: { file: string; count: number };
}

function endOf({ sequence, count }: BootRecord): number {
  return sequence + count;
}

/** One buffer's entries in a boot's files: each once, with a notice for each gap. */
export class BootBufferSource implements EntrySource {
  entry: RawEntry = new RawEntry();
  /** With `sequence`, the place of `entry`. */
  ringId: number;
  sequence = 0;
  readonly fd: number = -1;
  readonly retryMs: number = Infinity;
  readonly #records: readonly FoundRecord[];
  readonly #buffer: number;
  readonly #now: () => Instant;
  readonly #codec = new PayloadCodec();
  #index: number;
  #decoder: FeedDecoder;
  /** The record that the decoder was last given, unless it was unusable. */
  #current: FoundRecord | undefined;
  /** Where the records that were met of this ring end, usable or not. */
  #metEnd = 0;
  #gapCause: Cause = { cause: "overwritten" };

  /** It starts at `from` if the records have that ring, else at the oldest. `now` dates a notice that has no neighbour. */
  constructor(records: readonly FoundRecord[], buffer: number, now: () => Instant, from: Place = []) {
    const first = records.findIndex(({ ringId }) => ringId === from[0]);
    const [oldest] = first < 0 ? records : [];
    const [startRingId = 0, start = 0] = oldest === undefined ? from : [oldest.ringId, oldest.sequence];
    const chunkStart = records.findLastIndex(({ kind, ringId, sequence }) =>
      kind !== RecordKind.LATER_PIECE && ringId === startRingId && sequence < start
    );
    this.#records = records;
    this.#buffer = buffer;
    this.#now = now;
    this.#index = first < 0 ? 0 : Math.max(first, chunkStart);
    this.ringId = startRingId;
    this.#decoder = this.#decoderAt(start);
  }

  /** Just after the entry that was given last. */
  get place(): Place {
    return [this.ringId, this.#decoder.position];
  }

  get isEmpty(): boolean {
    return this.#records.length === 0;
  }

  advance(): Step {
    for (;;) {
      try {
        this.sequence = this.#decoder.position;
        if (this.#decoder.next()) {
          this.entry = this.#decoder.entry;
          return Step.ENTRY;
        }
        const record = this.#records[this.#index];
        if (record?.ringId === this.ringId) this.#accept(record);
        else if (this.#decoder.position < this.#metEnd) return this.#reportLostEnd();
        else if (record === undefined) return Step.END;
        else this.#enterRing(record);
      } catch (error) {
        if (!(error instanceof DamagedChunkError)) throw error;
        this.#gapCause = { cause: "boot-damaged", file: this.#current?.file ?? "" };
        this.#current = undefined;
        this.#decoder = this.#decoderAt(this.#decoder.position);
      }
    }
  }

  close(): void {}

  #decoderAt(position: number): FeedDecoder {
    return new FeedDecoder(position, this.#buffer, this.#now, () => this.#gapCause);
  }

  #enterRing({ ringId, sequence }: FoundRecord): void {
    this.ringId = ringId;
    this.#metEnd = 0;
    this.#current = undefined;
    this.#decoder = this.#decoderAt(sequence);
  }

  #accept(record: FoundRecord): void {
    const current = this.#current;
    const isOrphan = record.kind === RecordKind.LATER_PIECE &&
      (current === undefined || endOf(current) !== record.sequence);
    this.#index++;
    // A write that seemed to fail is made again, so a record can come twice.
    if (isOrphan && endOf(record) <= this.#metEnd) return;
    this.#metEnd = Math.max(this.#metEnd, endOf(record));
    if (isOrphan || (current !== undefined && record.damage.count > current.damage.count)) {
      this.#gapCause = { cause: "boot-damaged", file: record.damage.file || record.file };
    } else if (current !== undefined) this.#gapCause = { cause: "boot-behind" };
    this.#current = isOrphan ? undefined : record;
    if (!isOrphan) this.#decoder.accept(this.#codec.unpack(record));
  }

  #reportLostEnd(): Step {
    const loss = { ...this.#gapCause, count: this.#metEnd - this.#decoder.position };
    this.entry = noticeEntry(loss, this.#buffer, this.#now(), this.#decoder.entry);
    this.#decoder = this.#decoderAt(this.#metEnd);
    return Step.ENTRY;
  }
}
