import { type EntrySource, Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_MONO, NS_PER_SECOND } from "../../model/timestamp.ts";
import { LoggerEntryDecoder } from "../../protocol/android/logger_entry.ts";
import { Clock, currentInstant } from "../../sys/clock.ts";
import type { Start } from "../backend.ts";
import { BatchReader } from "./batch_reader.ts";

/** A full ring's first reader starts at the edge of being overtaken, so one write then is enough to raise doubt. */
const MAX_OPEN_ATTEMPTS = 3;

/** A reader whose batch is the stored entries, with no doubt about them if a few tries can get that. */
function readStored(path: string, attempts: number): BatchReader {
  const device = new BatchReader(path);
  try {
    device.readStored();
  } catch (error) {
    device.close();
    throw error;
  }
  if (device.gaps.length === 0 || attempts === 1) return device;
  device.close();
  return readStored(path, attempts - 1);
}

/** The driver gives only the time of day. It is of this boot, so its age gives the uptime, unless the clock was set. */
function estimateUptime(entry: RawEntry, now: Clock): void {
  const ageNs = (now.realSec - entry.sentRealSec) * NS_PER_SECOND + now.realNsec - entry.sentRealNsec;
  const sinceSecondNs = now.monoNsec - Math.max(0, ageNs);
  const seconds = Math.floor(sinceSecondNs / NS_PER_SECOND);
  const isInBoot = now.monoSec + seconds >= 0;
  entry.stamps |= ESTIMATED_MONO;
  entry.sentMonoSec = isInBoot ? now.monoSec + seconds : 0;
  entry.sentMonoNsec = isInBoot ? sinceSecondNs - seconds * NS_PER_SECOND : 0;
}

/** Reads one logger device. */
export class LoggerSource implements EntrySource {
  entry: RawEntry = new RawEntry();
  fd: number;
  readonly retryMs: number = Infinity;
  readonly #decoder = new LoggerEntryDecoder(this.entry);
  readonly #device: BatchReader;
  /** When the batch was read. */
  readonly #now = new Clock();
  #index = 0;
  #isLive = false;

  constructor(path: string, buffer: number, start: Start) {
    this.#device = readStored(path, start === "next" ? 1 : MAX_OPEN_ATTEMPTS);
    this.#now.read();
    this.fd = this.#device.fd;
    this.entry.buffer = buffer;
    // The device cannot seek.
    if (start === "next") this.#index = this.#device.ends.length;
  }

  get wasFull(): boolean {
    return this.#device.wasFull;
  }

  /** Goes back to the first stored entry. Nothing after `Step.CAUGHT_UP` may have been asked for. */
  rewind(): void {
    this.#index = 0;
    this.#isLive = false;
  }

  advance(): Step {
    const device = this.#device;
    if (this.#index < device.ends.length) return this.#take();
    if (!this.#isLive) {
      this.#isLive = true;
      return Step.CAUGHT_UP;
    }
    device.readNew();
    this.#now.read();
    this.#index = 0;
    return device.ends.length === 0 ? Step.WAIT : this.#take();
  }

  close(): void {
    if (this.fd >= 0) this.#device.close();
    this.fd = -1;
  }

  #take(): Step {
    const { bytes, ends, gaps, version } = this.#device;
    const { entry } = this.#decoder;
    const start = this.#index === 0 ? 0 : ends[this.#index - 1]!;
    const isValid = this.#decoder.decodeHeader(bytes, start, ends[this.#index]!, version) > 0;
    if (isValid) estimateUptime(entry, this.#now);
    if (gaps.length > 0 && gaps[0] === this.#index) {
      gaps.shift();
      return this.#reportGap("overtaken", isValid ? entry : undefined);
    }
    this.#index++;
    if (!isValid) return this.#reportGap("invalid-record", undefined);
    this.#decoder.decodeText();
    this.entry = entry;
    return Step.ENTRY;
  }

  #reportGap(cause: "overtaken" | "invalid-record", next: RawEntry | undefined): Step {
    this.entry = noticeEntry({ cause, count: UNKNOWN_COUNT }, this.entry.buffer, currentInstant(), next);
    return Step.ENTRY;
  }
}
