import type { EntryWriter } from "../backends/backend.ts";
import { detectBackend } from "../backends/detect.ts";
import { openWriter } from "../backends/writers.ts";
import type { Config } from "../config/config.ts";
import { NOTICE_PRIORITY, NOTICE_TAG, writeNotice } from "../model/notice.ts";
import { encodeEvent, type EventValue } from "../protocol/android/binary_event.ts";
import { androidIdOf } from "../protocol/android/buffers.ts";
import { encodeDatagram } from "../protocol/android/logdw_datagram.ts";
import { currentInstant, monotonicMs } from "../sys/clock.ts";
import { Errno } from "../sys/errno.ts";
import { close, write } from "../sys/fd.ts";
import { Ready, repeatWhileBusy, waitFor } from "../sys/poll.ts";
import { threadId } from "../sys/process.ts";
import { connect, SocketType } from "../sys/socket.ts";
import { threadSender } from "./print.ts";

/** The least time between two notices, so that a program which keeps failing does not fill main with them. */
const NOTICE_SPACING_MS = 60_000;

/** One thread's connection to logdw. */
class EventWriter {
  readonly #config: Config;
  readonly #isNull: boolean;
  readonly #id = androidIdOf("events");
  readonly #tid = threadId();
  #socket = -1;
  /** After one timeout, calls do not wait until one gets through. */
  #isStalled = false;
  #notices: EntryWriter | undefined;
  readonly #unreported = { "event-busy": 0, "event-absent": 0 };
  #nextNoticeMs = 0;

  constructor(config: Config) {
    this.#config = config;
    this.#isNull = detectBackend(config) === "null";
  }

  write(payload: Uint8Array): number {
    if (this.#isNull) return 0;
    const datagram = encodeDatagram(this.#id, this.#tid, currentInstant(), payload);
    let result = this.#socket < 0 ? -Errno.ENOTCONN : this.#send(datagram);
    if (result < 0 && result !== -Errno.EAGAIN) result = this.#reconnect() || this.#send(datagram);
    this.#isStalled = result === -Errno.EAGAIN;
    if (result < 0 && threadSender()?.isLoggable("main", NOTICE_PRIORITY, NOTICE_TAG)) {
      this.#unreported[this.#isStalled ? "event-busy" : "event-absent"]++;
    }
    if (monotonicMs() >= this.#nextNoticeMs) this.#reportLosses();
    return result < 0 ? result : payload.length;
  }

  #reconnect(): number {
    close(this.#socket);
    const socket = connect(`${this.#config.get("logd_socket_dir")}/logdw`, SocketType.DATAGRAM);
    this.#socket = socket;
    return socket === -Errno.ENOENT || socket === -Errno.ECONNREFUSED ? -Errno.ENOTCONN : Math.min(0, socket);
  }

  #send(datagram: Uint8Array): number {
    const deadlineMs = this.#isStalled ? 0 : monotonicMs() + this.#config.get("write_timeout_ms");
    return repeatWhileBusy(
      () => write(this.#socket, datagram),
      () => waitFor(this.#socket, Ready.WRITE, deadlineMs),
    );
  }

  /** liblog reports its drops with a later write, which may never come. Here the first goes to the backend at once. */
  #reportLosses(): void {
    for (const cause of ["event-busy", "event-absent"] as const) {
      const count = this.#unreported[cause];
      if (count === 0) continue;
      this.#notices ??= this.#openNotices();
      // A backend that drops the notice counts it as one entry.
      this.#unreported[cause] = writeNotice(this.#notices, { cause, count }) < 0 ? count - 1 : 0;
      this.#nextNoticeMs = monotonicMs() + NOTICE_SPACING_MS;
    }
  }

  #openNotices(): EntryWriter {
    const notices = openWriter(this.#config, "main", { timeoutMs: 0 });
    addEventListener("unload", () => {
      this.#reportLosses();
      notices.reportLosses();
    });
    return notices;
  }
}

let writer: EventWriter | undefined;

/**
 * Logs a binary event to the events buffer, which the daemon keeps with `handle_logd=1`. Several values become
 * a list. Returns the bytes written or a negative errno, and never throws: `-EMSGSIZE` past 4,068 bytes or 255
 * values in a list, and `-EINVAL` for lists nested more than 8 deep or a value of another type.
 *
 * ```ts
 * import { writeEvent } from "@tizen/dlog/dlog";
 *
 * writeEvent(2722, 87, 4100n, { float: 31 }, ["usb", "charging"]);
 * ```
 */
export function writeEvent(tag: number, ...values: EventValue[]): number {
  try {
    const payload = encodeEvent(tag, values);
    if (typeof payload === "string") return payload === "invalid" ? -Errno.EINVAL : -Errno.EMSGSIZE;
    const config = threadSender()?.config;
    if (config === undefined) return -Errno.EPERM;
    writer ??= new EventWriter(config);
    return writer.write(payload);
  } catch {
    return -Errno.EIO;
  }
}
