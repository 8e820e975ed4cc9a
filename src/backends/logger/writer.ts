import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { viewOf } from "../../model/bytes.ts";
import type { Text } from "../../model/utf8.ts";
import { encodeTextPayload, textPieceLength } from "../../protocol/android/logger_entry.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, write } from "../../sys/fd.ts";
import type { EntryWriter } from "../backend.ts";
import { FailedWrites } from "../failed_writes.ts";
import { stageText } from "../staged_text.ts";
import { devicePath, MAX_PAYLOAD_BYTES, openDevice } from "./device.ts";

const payload = new Uint8Array(MAX_PAYLOAD_BYTES);
const payloadView = viewOf(payload);

/** Writes each entry with one system call, and a long one as several. The driver adds the sender and the time. */
export class LoggerWriter implements EntryWriter {
  readonly #config: Config;
  readonly #buffer: CoreBufferName;
  readonly #failed = new FailedWrites();
  #fd = -1;

  constructor(config: Config, buffer: CoreBufferName) {
    this.#config = config;
    this.#buffer = buffer;
  }

  write(priority: number, tag: Text, message: Text): number {
    if (this.#failed.count > 0) this.reportLosses();
    const result = this.#store(priority, tag, message);
    return result < 0 ? this.#failed.add(result) : result;
  }

  reportLosses(): void {
    this.#failed.report((priority, tag, message) => this.#store(priority, tag, message));
  }

  close(): void {
    this.reportLosses();
    this.#closeDevice();
  }

  #store(priority: number, tag: Text, message: Text): number {
    if (this.#fd < 0) this.#fd = openDevice(devicePath(this.#config, this.#buffer), Open.WRITE);
    if (this.#fd < 0) return this.#fd;
    const entry = stageText(priority, tag, message);
    let totalBytes = 0;
    let offset = 0;
    do {
      const pieceBytes = textPieceLength(entry, offset, MAX_PAYLOAD_BYTES);
      const length = encodeTextPayload(entry, offset, pieceBytes, payloadView, 0);
      const written = write(this.#fd, payload, length);
      // Samsung's driver stores all of an entry that crosses the ring's end, but counts only the part before it.
      if (written <= 0) {
        this.#closeDevice();
        return written < 0 ? written : -Errno.EIO;
      }
      offset += pieceBytes;
      totalBytes += length;
    } while (offset < entry.messageLength);
    return totalBytes;
  }

  #closeDevice(): void {
    close(this.#fd);
    this.#fd = -1;
  }
}
