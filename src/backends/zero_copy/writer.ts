import type { Config } from "../../config/config.ts";
import { bufferId, type CoreBufferName } from "../../model/buffer.ts";
import { assert } from "../../model/invariant.ts";
import { ABSENT } from "../../model/raw_entry.ts";
import type { Text } from "../../model/utf8.ts";
import { Clock } from "../../sys/clock.ts";
import { effectiveUid, threadId } from "../../sys/process.ts";
import type { EntryWriter, WriterOptions } from "../backend.ts";
import { FailedWrites } from "../failed_writes.ts";
import { type Author, BlockLease } from "./lease.ts";
import { RecordWriter } from "./record_writer.ts";
import { RegionFile } from "./region_file.ts";

const NEVER = -1;
const clock = new Clock();

/** Writes entries into the shared region. Its only system call is a look at the region's path, at most once a second. */
export class ZeroCopyWriter implements EntryWriter {
  readonly #config: Config;
  readonly #author: Author;
  readonly #failed = new FailedWrites();
  #file: RegionFile | undefined;
  #records: RecordWriter | undefined;
  /** The second in which the region was last found in place, with no loss left to report. */
  #checkedSec: number = NEVER;

  constructor(config: Config, buffer: CoreBufferName, { pid }: WriterOptions) {
    this.#config = config;
    this.#author = pid === undefined
      ? { buffer: bufferId(buffer), pid: Deno.pid, tid: threadId(), uid: effectiveUid() }
      : { buffer: bufferId(buffer), pid, tid: pid, uid: ABSENT };
  }

  write(priority: number, tag: Text, message: Text): number {
    clock.readMonotonic();
    const errno = clock.monoSec === this.#checkedSec ? 0 : this.#prepare();
    const result = errno || this.#store(priority, tag, message);
    if (result >= 0) return result;
    this.#checkedSec = NEVER;
    return this.#failed.add(result);
  }

  reportLosses(): void {
    clock.readMonotonic();
    if (this.#failed.count > 0) this.#prepare();
    this.#records?.lease.release();
  }

  close(): void {
    this.reportLosses();
    this.#closeRegion();
  }

  #store(priority: number, tag: Text, message: Text): number {
    assert(this.#records !== undefined, "there is no region to write to");
    return this.#records.write(priority, tag, message, clock);
  }

  /** Returns 0 once there is a region to write to. */
  #prepare(): number {
    if (this.#file?.isOrphaned()) this.#closeRegion();
    const errno = this.#file === undefined ? this.#openRegion() : 0;
    if (errno < 0) return errno;
    this.#failed.report((priority, tag, message) => this.#store(priority, tag, message));
    if (this.#failed.count === 0) this.#checkedSec = clock.monoSec;
    return 0;
  }

  #openRegion(): number {
    const file = RegionFile.open(this.#config);
    if (typeof file === "number") return file;
    const lease = BlockLease.create(file, this.#author);
    if (typeof lease === "number") {
      file.close();
      return lease;
    }
    this.#file = file;
    this.#records = new RecordWriter(lease, file.region);
    return 0;
  }

  #closeRegion(): void {
    this.#file?.close();
    this.#file = this.#records = undefined;
    this.#checkedSec = NEVER;
  }
}
