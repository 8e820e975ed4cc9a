import { createHash } from "node:crypto";
import type { BufferName } from "../../model/buffer.ts";
import type { Loss } from "../../model/loss.ts";
import { lostCount, NOT_A_NOTICE, noticeEntry } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { readable } from "../../print/events/readable.ts";
import { LogsRequest } from "../../protocol/otlp.ts";
import type { EntryTest } from "../../query/select.ts";
import { currentInstant } from "../../sys/clock.ts";
import type { Settings } from "./settings.ts";
import type { BootTimes } from "./true_time.ts";

/** 72 bits, which are enough for every ring of every boot of a fleet. */
const ID_PREFIX_CHARACTERS = 12;

/** Stands in for a sequence number where the backend has none. */
function contentId(entry: RawEntry): string {
  const { sentMonoSec, sentMonoNsec, sentRealSec, sentRealNsec, tid } = entry;
  let hash = 0;
  for (const byte of entry.messageBytes()) hash = (Math.imul(hash, 31) + byte) >>> 0;
  const time = entry.stamps & Stamp.SENT_MONO ? [sentMonoSec, sentMonoNsec] : [sentRealSec, sentRealNsec];
  return [...time, tid >>> 0, hash].map((part) => part.toString(36)).join(".");
}

/** The records of one request. */
export class Batch {
  readonly request: LogsRequest = new LogsRequest();
  /** How many entries the records stand for: a notice stands for those that it counts. */
  entries = 0;
  /** It names the batch. */
  firstId = "";
  readonly #settings: Settings;
  #limitBytes = 0;
  #test: EntryTest;
  #times: BootTimes | undefined;
  #origin = "";
  #ringId = -1;
  #idPrefix = "";

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#test = settings.newTest();
  }

  get isFull(): boolean {
    return this.request.sizeBytes >= this.#limitBytes;
  }

  /** Empties the batch. The record that takes it past the limit is its last. */
  begin(limitBytes: number): void {
    this.request.clear();
    this.entries = 0;
    this.#limitBytes = limitBytes;
    this.#test = this.#settings.newTest();
  }

  /** Says where the entries that follow are from. */
  enter(bootId: string, buffer: BufferName | undefined, times: BootTimes): void {
    const { device } = this.#settings;
    this.request.useResource({ ...device, "dlog.boot_id": bootId, ...buffer && { "dlog.buffer": buffer } });
    this.#origin = `${bootId || device["service.instance.id"]} ${buffer}`;
    this.#ringId = -1;
    this.#times = times;
  }

  /** Adds the entry if the query chooses it. `ringId` is 0 if it has no number. */
  add(stored: RawEntry, ringId: number, sequence: number): void {
    if (!this.#test.shows(stored)) return;
    const lost = lostCount(stored);
    const number = ringId === 0 ? contentId(stored) : sequence;
    // The notice of a gap has the number of the first entry in it, which may have been sent all the same.
    this.#put(
      readable(stored),
      `${this.#prefixOf(ringId)}-${number}${lost === NOT_A_NOTICE ? "" : "-lost"}`,
      lost,
    );
  }

  /** Adds a notice of the uploader's own. */
  addLoss(loss: Loss, id: string): void {
    this.#put(noticeEntry(loss, ABSENT, currentInstant()), id, loss.count);
  }

  #put(entry: RawEntry, id: string, lost: number): void {
    if (this.request.count === 0) this.firstId = id;
    this.entries += lost === NOT_A_NOTICE ? 1 : lost;
    this.request.add(this.#times?.corrected(entry) ?? entry, id);
  }

  #prefixOf(ringId: number): string {
    if (ringId === this.#ringId) return this.#idPrefix;
    this.#ringId = ringId;
    this.#idPrefix = createHash("sha256").update(`${this.#origin} ${ringId}`).digest("base64url").slice(
      0,
      ID_PREFIX_CHARACTERS,
    );
    return this.#idPrefix;
  }
}
