import type { Config } from "../../config/config.ts";
import { DlogError } from "../../model/errors.ts";
import type { Loss } from "../../model/loss.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { SystemError } from "../../sys/system_error.ts";
import { Backlog } from "./backlog.ts";
import { Batch } from "./batch.ts";
import { type Answer, Endpoint } from "./endpoint.ts";
import { type Progress, ProgressFile } from "./progress.ts";
import type { Settings } from "./settings.ts";
import { BootTimes, isClockSet } from "./true_time.ts";

/** Before compression. */
const BATCH_BYTES = 1024 * 1024;
/** A position that only passed entries which the query left out is not worth a write to flash each time. */
const SAVE_UNSENT_MS = 60_000;

/** Why the upload cannot go on for now. The position is kept. */
export type Obstacle = Pick<Answer, "reason" | "retryAfterMs"> & { outcome: "unavailable" | "misconfigured" };

/** Sends the backlog in batches, and moves the position once the store has each entry or a notice of it. */
export class Uploader {
  readonly storeName: string;
  /** Counts the batches that the store has dealt with. */
  batches = 0;
  readonly #endpoint: Endpoint;
  readonly #backlog: Backlog;
  readonly #file: ProgressFile;
  readonly #batch: Batch;
  readonly #report: (message: string) => void;
  #progress: Progress | undefined;
  #limitBytes = BATCH_BYTES;
  #saveAtMs = 0;
  /** The notice of records that an accepted batch lost, which is owed before the position is saved. */
  #owed: { loss: Loss; id: string } | undefined;

  constructor(config: Config, settings: Settings, report: (message: string) => void) {
    this.#endpoint = new Endpoint(settings.url, config);
    this.storeName = this.#endpoint.name;
    this.#backlog = new Backlog(config, settings.buffers);
    this.#file = new ProgressFile(config.get("upload_state_path"), report);
    this.#batch = new Batch(settings);
    this.#report = report;
    this.#progress = this.#file.load();
  }

  /** Sends what is stored, or says what keeps it from that. */
  async sendStored(): Promise<Obstacle | undefined> {
    try {
      for (;;) {
        const result = await this.#payDebt() ?? await this.#learnTime() ?? await this.#sendBatch();
        if (result !== "more") return result;
      }
    } catch (error) {
      if (!(error instanceof DlogError || error instanceof SystemError)) throw error;
      return { outcome: "unavailable", reason: error.message };
    }
  }

  /** Resolves when there may be something to send. */
  async untilEntry(): Promise<void> {
    try {
      if (this.#progress !== undefined) await this.#backlog.untilEntry(this.#progress);
    } catch (error) {
      // The next batch meets the same failure, and reports it.
      if (!(error instanceof DlogError || error instanceof SystemError)) throw error;
    }
  }

  /** Returns whether the position is on disk. */
  save(): boolean {
    this.#saveAtMs = monotonicMs() + SAVE_UNSENT_MS;
    return this.#progress === undefined || this.#owed !== undefined || this.#file.save(this.#progress);
  }

  get #nowMs(): number {
    return Date.now() + (isClockSet(Date.now()) ? 0 : this.#endpoint.clockErrorMs ?? 0);
  }

  /** The answer to an empty request has the store's date. */
  async #learnTime(): Promise<Obstacle | undefined> {
    if (isClockSet(this.#nowMs)) return undefined;
    const answer = await this.#endpoint.post(new Uint8Array(0));
    if (isClockSet(this.#nowMs)) return undefined;
    return {
      outcome: "unavailable",
      reason: ["the clock is not set yet", answer.reason].filter(Boolean).join(": "),
    };
  }

  async #sendBatch(): Promise<Obstacle | "more" | undefined> {
    const batch = this.#batch;
    batch.begin(this.#limitBytes);
    const { progress, hasMore } = this.#backlog.fill(batch, this.#progress, this.#nowMs);
    const { request: { count, sizeBytes }, entries, firstId } = batch;
    if (count > 0) {
      const { outcome, reason, retryAfterMs = 0, rejected = 0 } = await this.#endpoint.post(
        batch.request.finish(),
      );
      if (outcome === "unavailable" || outcome === "misconfigured") return { outcome, reason, retryAfterMs };
      if (outcome === "too-large" && count > 1) {
        this.#limitBytes = Math.ceil(Math.min(this.#limitBytes, sizeBytes) / 2);
        return "more";
      }
      const loss = (count: number): Loss => ({
        cause: "upload-refused",
        error: reason || "no reason given",
        count,
      });
      if (outcome !== "accepted") {
        this.#limitBytes = BATCH_BYTES;
        // Some stores refuse in this way at a wrong URL too. Only one that takes the notice meant the records.
        const obstacle = await this.#sendNotice(loss(entries), firstId);
        if (obstacle !== undefined) return obstacle;
      } else if (rejected > 0) this.#owed = { loss: loss(Math.min(rejected, count)), id: firstId };
      if (outcome !== "accepted" || rejected > 0) {
        this.#report(`${this.storeName} refused entries: ${reason}`);
      } else if (reason !== "") this.#report(`${this.storeName} warns: ${reason}`);
      this.batches++;
    }
    this.#progress = progress;
    if (!hasMore) this.#limitBytes = BATCH_BYTES;
    if (count > 0 || monotonicMs() >= this.#saveAtMs) this.save();
    return hasMore || this.#owed !== undefined ? "more" : undefined;
  }

  async #payDebt(): Promise<Obstacle | undefined> {
    if (this.#owed === undefined) return undefined;
    const obstacle = await this.#sendNotice(this.#owed.loss, this.#owed.id);
    if (obstacle !== undefined) return obstacle;
    this.#owed = undefined;
    this.save();
    return undefined;
  }

  /** A notice that is itself rejected gets no notice, so that nothing loops. */
  async #sendNotice(loss: Loss, batchId: string): Promise<Obstacle | undefined> {
    this.#batch.begin(BATCH_BYTES);
    this.#batch.enter(this.#backlog.bootId, undefined, BootTimes.ofThisBoot(this.#nowMs));
    this.#batch.addLoss(loss, `${batchId}-refused`);
    const { outcome, reason, retryAfterMs = 0 } = await this.#endpoint.post(this.#batch.request.finish());
    if (outcome === "accepted") return undefined;
    return { outcome: outcome === "unavailable" ? outcome : "misconfigured", reason, retryAfterMs };
  }
}
