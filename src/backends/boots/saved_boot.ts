import { bufferId, type BufferName, BUFFERS } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { DlogError } from "../../model/errors.ts";
import { type Cause, UNKNOWN_COUNT } from "../../model/loss.ts";
import { lostCount, NOT_A_NOTICE, noticeEntry } from "../../model/notice.ts";
import type { Instant, RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, sameClock, Stamp } from "../../model/timestamp.ts";
import {
  BOOT_FORMAT_VERSION,
  bootFileVersion,
  decodeRecords,
  RecordKind,
} from "../../protocol/native/boot_file.ts";
import type { Place } from "../backend.ts";
import { BootBufferSource, type FoundRecord } from "./buffer_source.ts";

const NO_TIME: Instant = { monoSec: 0, monoNsec: 0, realSec: 0, realNsec: 0 };
const MAX_DAMAGE_NOTICES = 16;

/** A file's name, for notices, and its bytes. */
export interface BootFile {
  name: string;
  bytes: Uint8Array;
}

/** The times of a boot's first and last entries. A clock that no entry has reads 0. */
export interface BootSpan {
  first: Instant;
  last: Instant;
}

function instantOf(entry: RawEntry): Instant {
  const mono = closestStamp(entry.stamps & sameClock(Stamp.RECV_MONO), Stamp.RECV_MONO);
  const real = closestStamp(entry.stamps & sameClock(Stamp.RECV_REAL), Stamp.RECV_REAL);
  return {
    monoSec: entry.seconds(mono),
    monoNsec: entry.nanoseconds(mono),
    realSec: entry.seconds(real),
    realNsec: entry.nanoseconds(real),
  };
}

/** The wall clock can be set, so it decides only where an entry has no other. */
function compareInstants(first: Instant, second: Instant): number {
  const mono = first.monoSec - second.monoSec || first.monoNsec - second.monoNsec;
  const hasMono = first.monoSec + first.monoNsec > 0 && second.monoSec + second.monoNsec > 0;
  return hasMono ? mono : first.realSec - second.realSec || first.realNsec - second.realNsec;
}

/** The files of one boot, checked and indexed. */
export class SavedBoot {
  /** Whether the last thing that the daemon did was to stop in order. */
  readonly endedCleanly: boolean;
  /** By buffer id. A buffer that was kept has a list, even if it is empty. */
  readonly #records = new Map<number, FoundRecord[]>();
  readonly #damagedFiles = new Set<string>();
  readonly #edges = new Map<number, (BootSpan & { stamps: number }) | undefined>();

  /** The files are in the order of writing. */
  constructor(files: Iterable<BootFile>) {
    let damage = { file: "", count: 0 };
    let endedCleanly = false;
    for (const { name, bytes } of files) {
      let isReadable = false;
      for (const record of decodeRecords(bytes)) {
        endedCleanly = record !== "damage" && record.kind === RecordKind.END;
        isReadable ||= record !== "damage";
        if (record === "damage") {
          damage = { file: name, count: damage.count + 1 };
          this.#damagedFiles.add(name);
        } else if (record.kind === RecordKind.START) record.payload.forEach((id) => this.#listOf(id));
        else if (record.count > 0) this.#listOf(record.buffer).push({ ...record, file: name, damage });
      }
      const version = bootFileVersion(bytes) ?? 0;
      if (!isReadable && version > BOOT_FORMAT_VERSION) {
        throw new DlogError(
          "bad-data",
          `${name} has format version ${version}; read it with a later release`,
        );
      }
    }
    this.endedCleanly = endedCleanly;
  }

  get buffers(): BufferName[] {
    return BUFFERS.filter((_, id) => this.#records.has(id));
  }

  /** Nothing if the boot has no entries. */
  get span(): BootSpan | undefined {
    const edges = this.buffers.flatMap((name) => this.#edgesOf(bufferId(name)) ?? []);
    const first = edges.map(({ first }) => first).sort(compareInstants).at(0);
    const last = edges.map(({ last }) => last).sort(compareInstants).at(-1);
    return first && last && { first, last };
  }

  /** How far the wall clock was ahead of the monotonic one at the end, if an entry has both. */
  get wallOffsetUs(): number | undefined {
    const last = this.buffers.flatMap((name) => this.#edgesOf(bufferId(name))?.last ?? [])
      .filter(({ monoSec, realSec }) => monoSec > 0 && realSec > monoSec).sort(compareInstants).at(-1);
    return last && (last.realSec - last.monoSec) * 1e6 + Math.round((last.realNsec - last.monoNsec) / 1000);
  }

  /** Where the records of each ring end, by the ring's id. */
  get ringEnds(): Map<number, number> {
    const ends = new Map<number, number>();
    for (const { ringId, sequence, count } of [...this.#records.values()].flat()) {
      ends.set(ringId, Math.max(ends.get(ringId) ?? 0, sequence + count));
    }
    return ends;
  }

  /** The `Stamp` bits that a buffer's entries have. */
  stamps(buffer: BufferName): number {
    return this.#edgesOf(bufferId(buffer))?.stamps ?? Stamp.ALL;
  }

  open(buffer: BufferName, from?: Place): BootBufferSource {
    const id = bufferId(buffer);
    return new BootBufferSource(
      this.#records.get(id) ?? [],
      id,
      () => this.#edgesOf(id)?.first ?? NO_TIME,
      from,
    );
  }

  /** A buffer's entries. Each is valid until the next. */
  *entries(buffer: BufferName): Generator<RawEntry> {
    const source = this.open(buffer);
    while (source.advance() === Step.ENTRY) yield source.entry;
  }

  /** Notices of the losses that cannot be counted or given to one buffer, dated just after the last entry. */
  endNotices(buffer: BufferName, hasEnded: boolean): RawEntry[] {
    const causes = [...this.#damagedFiles].slice(-MAX_DAMAGE_NOTICES)
      .map((file): Cause => ({ cause: "boot-damaged", file }));
    if (hasEnded && !this.endedCleanly) causes.push({ cause: "boot-cut" });
    const last = this.span?.last ?? NO_TIME;
    const later = (nsec: number): number => Math.min(nsec + 1, NS_PER_SECOND - 1);
    const now = { ...last, monoNsec: later(last.monoNsec), realNsec: later(last.realNsec) };
    return causes.map((cause) => noticeEntry({ ...cause, count: UNKNOWN_COUNT }, bufferId(buffer), now));
  }

  #listOf(buffer: number): FoundRecord[] {
    const records = this.#records.get(buffer) ?? [];
    this.#records.set(buffer, records);
    return records;
  }

  /** From the buffer's first and last chunks. */
  #edgesOf(buffer: number): (BootSpan & { stamps: number }) | undefined {
    if (this.#edges.has(buffer)) return this.#edges.get(buffer);
    const records = this.#records.get(buffer) ?? [];
    const starts = records.flatMap(({ kind }, index) => kind === RecordKind.LATER_PIECE ? [] : index);
    let edges: (BootSpan & { stamps: number }) | undefined;
    for (const chunk of [records.slice(starts[0], starts[1]), records.slice(starts.at(-1))]) {
      const source = new BootBufferSource(chunk, buffer, () => NO_TIME);
      while (source.advance() === Step.ENTRY) {
        const last = instantOf(source.entry);
        if (last.monoSec + last.realSec === 0) continue;
        edges ??= { first: last, last, stamps: Stamp.ALL };
        edges.last = last;
        if (lostCount(source.entry) === NOT_A_NOTICE) edges.stamps &= source.entry.stamps;
      }
    }
    this.#edges.set(buffer, edges);
    return edges;
  }
}
