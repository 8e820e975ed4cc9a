import { LOGGER_HEADER_BYTES, MAX_LOGGER_ENTRY_BYTES } from "../../protocol/android/logger_entry.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, read } from "../../sys/fd.ts";
import { ioctl } from "../../sys/ioctl.ts";
import { checkDevice, LoggerIoctl, MAX_PAYLOAD_BYTES, negotiateVersion, openDevice } from "./device.ts";

/** The driver moves an overtaken reader on by the new entry's length and then to a whole entry, so by less than this. */
const OVERTAKEN_MARGIN_BYTES = 2 * (LOGGER_HEADER_BYTES[2] + MAX_PAYLOAD_BYTES);
const CHECK_EVERY_BYTES = 4096;

/**
 * Takes all that a device holds at once, so that a slow consumer does not let the writers overtake it.
 *
 * The driver does not tell a reader that it was overtaken. But such a reader has almost the whole ring unread,
 * so one that finds itself there after something was written may have been.
 */
export class BatchReader {
  readonly fd: number;
  readonly version: 1 | 2;
  /** The last batch's records, back to back. */
  readonly bytes: Uint8Array;
  /** Where each of them ends. */
  readonly ends: number[] = [];
  /** The indexes of the records before which entries may be missing. */
  readonly gaps: number[] = [];
  /** Whether the ring was full when it was opened, so that older entries may have made room. */
  readonly wasFull: boolean;
  readonly #path: string;
  readonly #capacityBytes: number;
  readonly #record = new Uint8Array(MAX_LOGGER_ENTRY_BYTES);
  /** At the last check. */
  #unreadBytes: number;

  constructor(path: string) {
    this.#path = path;
    this.fd = checkDevice(openDevice(path, Open.READ), path);
    this.version = negotiateVersion(this.fd);
    this.#capacityBytes = ioctl(this.fd, LoggerIoctl.GET_LOG_BUF_SIZE);
    this.#unreadBytes = ioctl(this.fd, LoggerIoctl.GET_LOG_LEN);
    this.wasFull = this.#isNearlyFull(this.#unreadBytes);
    this.bytes = new Uint8Array(Math.max(0, this.#capacityBytes) + MAX_LOGGER_ENTRY_BYTES);
  }

  /** Reads as much as was stored when the device was opened, however much is written meanwhile. */
  readStored(): void {
    this.#readUpTo(Math.min(this.#unreadBytes, this.#capacityBytes));
  }

  /** Reads until there is no more, or one ring's worth. */
  readNew(): void {
    this.#readUpTo(this.#capacityBytes);
  }

  close(): void {
    close(this.fd);
  }

  #readUpTo(limitBytes: number): void {
    this.ends.length = this.gaps.length = 0;
    let checkedCount = 0;
    let checkedEnd = 0;
    for (let end = 0; end < limitBytes;) {
      const length = read(this.fd, this.#record);
      if (length === -Errno.EAGAIN) return this.#check(0, end - checkedEnd, checkedCount);
      checkDevice(length || -Errno.EIO, this.#path);
      this.bytes.set(this.#record.subarray(0, length), end);
      end += length;
      this.ends.push(end);
      if (end - checkedEnd < CHECK_EVERY_BYTES && end < limitBytes) continue;
      this.#check(ioctl(this.fd, LoggerIoctl.GET_LOG_LEN), end - checkedEnd, checkedCount);
      checkedCount = this.ends.length;
      checkedEnd = end;
    }
  }

  #isNearlyFull(usedBytes: number): boolean {
    return usedBytes > this.#capacityBytes - OVERTAKEN_MARGIN_BYTES;
  }

  /** `readBytes`, from the record `first` on, have been read since the last check. */
  #check(unreadBytes: number, readBytes: number, first: number): void {
    const mostUnreadBytes = unreadBytes + readBytes;
    const wasWritten = mostUnreadBytes > this.#unreadBytes;
    if (wasWritten && this.#isNearlyFull(mostUnreadBytes)) this.gaps.push(first);
    this.#unreadBytes = unreadBytes;
  }
}
