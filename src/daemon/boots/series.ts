import { joinBytes } from "../../model/bytes.ts";
import { encodeMark, RecordKind } from "../../protocol/native/boot_file.ts";
import type { Ring } from "../../store/ring.ts";
import { RingRecorder } from "../../store/ring_recorder.ts";
import type { Access } from "./access.ts";
import type { Archive, OpenPart } from "./archive.ts";

/** More than the largest record, and the marks around it. */
const RECORD_ROOM_BYTES = 136 * 1024;

/** A ring, and where its records are to begin. */
export interface RecordedRing {
  buffer: { readonly id: number; readonly ring: Ring };
  position: number;
  access: Access;
}

/** Records that go into one file with one write. */
interface Batch {
  startsFile: boolean;
  records: Uint8Array[];
}

/** One boot's files for the buffers that the same people may read. They share files, so that a sync costs one page. */
export class Series {
  /** The size of the records that wait for the disk. */
  pendingBytes = 0;
  readonly #archive: Archive;
  readonly #bootId: string;
  readonly #access: Access;
  readonly #sources: { buffer: RecordedRing["buffer"]; recorder: RingRecorder }[];
  readonly #batches: Batch[] = [{ startsFile: true, records: [] }];
  /** What the newest file will hold once the batches are written. */
  #fileBytes = 0;
  #part: OpenPart | undefined;
  #writing: Batch | undefined;

  private constructor(archive: Archive, bootId: string, access: Access, rings: readonly RecordedRing[]) {
    this.#archive = archive;
    this.#bootId = bootId;
    this.#access = access;
    this.#sources = rings.map(({ buffer, position }) => ({
      buffer,
      recorder: new RingRecorder(buffer.id, position),
    }));
  }

  /** One for each set of readers. */
  static byAccess(archive: Archive, bootId: string, rings: readonly RecordedRing[]): Series[] {
    return [...Map.groupBy(rings, ({ access: { uid, gid, mode } }) => `${uid} ${gid} ${mode}`).values()]
      .flatMap((group) => group[0] === undefined ? [] : new Series(archive, bootId, group[0].access, group));
  }

  /** Whether the rings have entries that are in no record yet. */
  get isBehind(): boolean {
    return this.#sources.some(({ buffer, recorder }) => recorder.position < buffer.ring.nextSequence);
  }

  /** Copies the rings' sealed chunks, or all their entries, until `maxPendingBytes` wait. */
  collect(extent: "sealed" | "all", maxPendingBytes: number): void {
    for (const { buffer: { ring }, recorder } of this.#sources) {
      const end = extent === "all" ? ring.nextSequence : ring.openSequence;
      while (recorder.position < end && this.pendingBytes < maxPendingBytes) {
        if (this.#fileBytes + RECORD_ROOM_BYTES > this.#archive.budget.fileBytes) this.#startFile();
        const record = recorder.next(ring);
        if (record === undefined) break;
        this.#add(record);
      }
    }
  }

  /** Says that the boot's record ends here, in order. */
  markEnd(): void {
    this.#add(encodeMark(RecordKind.END));
  }

  /** If the file has been removed, or hidden by a mount, starts again with all that the rings hold. */
  async checkFile(): Promise<void> {
    if (this.#part === undefined || await this.#archive.has(this.#part)) return;
    await this.close();
    this.#batches.length = 0;
    this.pendingBytes = 0;
    for (const source of this.#sources) source.recorder = new RingRecorder(source.buffer.id, 0);
    this.#startFile();
  }

  /** Writes and syncs what has been collected so far. If it throws, the rest waits for another try. */
  async write(): Promise<void> {
    for (let count = this.#batches.length; count > 0; count--) {
      const [batch] = this.#batches;
      if (batch === undefined) return;
      this.#writing = batch;
      const bytes = joinBytes(batch.records);
      await this.#writeBatch(batch.startsFile, bytes);
      this.#batches.shift();
      this.pendingBytes -= bytes.length;
    }
  }

  async close(): Promise<void> {
    const part = this.#part;
    this.#part = undefined;
    if (part !== undefined) await this.#archive.close(part);
  }

  #startFile(): void {
    this.#batches.push({ startsFile: true, records: [] });
    this.#fileBytes = 0;
    for (const { recorder } of this.#sources) recorder.startAfresh();
  }

  #add(record: Uint8Array): void {
    const last = this.#batches.at(-1);
    if (last === undefined || last === this.#writing) {
      this.#batches.push({ startsFile: false, records: [record] });
    } else last.records.push(record);
    this.pendingBytes += record.length;
    this.#fileBytes += record.length;
  }

  async #writeBatch(startsFile: boolean, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    if (startsFile) await this.close();
    if (this.#part !== undefined && await this.#archive.append(this.#part, bytes)) return;
    // A failed append has no cause to tell of. Trying a new file gives one.
    this.#part = undefined;
    const start = encodeMark(RecordKind.START, this.#sources.map(({ buffer }) => buffer.id));
    this.#part = await this.#archive.create(this.#bootId, this.#access, joinBytes([start, bytes]));
  }
}
