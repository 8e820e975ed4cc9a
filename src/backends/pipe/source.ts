import type { Config } from "../../config/config.ts";
import { bufferId, type BufferName } from "../../model/buffer.ts";
import { type EntrySource, Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { encodeRequest, NEXT_POSITION, Request, WANTS_NAMES } from "../../protocol/native/messages.ts";
import { completeFrameLength, MAX_FRAME_BYTES } from "../../protocol/native/feed_frame.ts";
import { FeedDecoder } from "../../store/feed.ts";
import { currentInstant, monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, read } from "../../sys/fd.ts";
import type { Start } from "../backend.ts";
import { ANSWER_TIMEOUT_MS, ask, daemonError, receiveAnswer } from "./control.ts";
import { sendRequest } from "./pipe_request.ts";
import { controlSocketPath } from "./socket_paths.ts";

const RECONNECT_MS = 100;

/** Reads one of the daemon's buffers. When the daemon restarts, it reconnects and resumes at its sequence number. */
export class PipeSource implements EntrySource {
  entry: RawEntry;
  fd: number;
  retryMs = Infinity;
  readonly #config: Config;
  readonly #buffer: BufferName;
  readonly #input = new Uint8Array(2 * MAX_FRAME_BYTES);
  #inputStart = 0;
  #inputEnd = 0;
  #decoder: FeedDecoder;
  #ringId: number;
  /** Where the stored entries ended when reading began; `Infinity` once that has been passed. */
  #backlogEnd: number;
  #awaitsAnswer = false;
  #reconnectAtMs = 0;
  /** When a wait for stored entries becomes an error; 0 while they keep coming. */
  #giveUpAtMs = 0;

  constructor(config: Config, buffer: BufferName, start: Start) {
    const { socket, numbers } = ask(config, buffer, Request.READ, [
      0,
      start === "next" ? NEXT_POSITION : 0,
      WANTS_NAMES,
    ]);
    const [ringId = 0, position = 0, end = 0] = numbers;
    this.#config = config;
    this.#buffer = buffer;
    this.fd = socket;
    this.#ringId = ringId;
    this.#backlogEnd = end;
    this.#decoder = new FeedDecoder(position, bufferId(buffer), currentInstant);
    this.entry = this.#decoder.entry;
  }

  advance(): Step {
    for (;;) {
      const decoder = this.#decoder;
      if (decoder.position >= this.#backlogEnd) {
        this.#backlogEnd = Infinity;
        return Step.CAUGHT_UP;
      }
      if (decoder.next(this.#backlogEnd)) {
        this.entry = decoder.entry;
        return Step.ENTRY;
      }
      if (this.fd < 0 || this.#awaitsAnswer) return this.#resume();
      if (!this.#acceptFrame() && !this.#receive()) return this.#wait();
    }
  }

  close(): void {
    close(this.fd);
    this.fd = -1;
    this.#inputStart = this.#inputEnd = 0;
    this.#awaitsAnswer = false;
  }

  #acceptFrame(): boolean {
    const unread = this.#input.subarray(this.#inputStart, this.#inputEnd);
    const length = completeFrameLength(unread);
    if (length > 0) this.#decoder.accept(unread.subarray(0, length));
    this.#inputStart += length;
    return length > 0;
  }

  #receive(): boolean {
    this.#input.copyWithin(0, this.#inputStart, this.#inputEnd);
    this.#inputEnd -= this.#inputStart;
    this.#inputStart = 0;
    const result = read(this.fd, this.#input.subarray(this.#inputEnd));
    if (result <= 0 && result !== -Errno.EAGAIN) this.close();
    if (result <= 0) return false;
    this.#inputEnd += result;
    this.#giveUpAtMs = 0;
    return true;
  }

  #resume(): Step {
    if (this.fd < 0 && monotonicMs() >= this.#reconnectAtMs) {
      const request = encodeRequest(Request.READ, [this.#ringId, this.#decoder.position, WANTS_NAMES]);
      this.fd = Math.max(-1, sendRequest(controlSocketPath(this.#config, this.#buffer), request, [], 0));
      this.#awaitsAnswer = this.fd >= 0;
      this.#reconnectAtMs = monotonicMs() + RECONNECT_MS;
    }
    const answer = this.fd < 0 ? -Errno.EAGAIN : receiveAnswer(this.fd, 0);
    if (typeof answer === "number") {
      if (answer !== -Errno.EAGAIN) this.close();
      return this.#wait();
    }
    const [ringId = 0, position = 0, end = 0] = answer.numbers;
    this.#awaitsAnswer = false;
    if (ringId === this.#ringId) return Step.BUSY;
    this.#ringId = ringId;
    this.#decoder = new FeedDecoder(position, bufferId(this.#buffer), currentInstant);
    if (this.#backlogEnd !== Infinity) this.#backlogEnd = end;
    this.entry = noticeEntry(
      { cause: "new-buffer", count: UNKNOWN_COUNT },
      bufferId(this.#buffer),
      currentInstant(),
    );
    return Step.ENTRY;
  }

  /** A follower waits for the daemon for ever. A reader of stored entries does not. */
  #wait(): Step {
    this.retryMs = this.fd < 0 ? RECONNECT_MS : Infinity;
    if (this.#backlogEnd === Infinity) return Step.WAIT;
    const nowMs = monotonicMs();
    this.#giveUpAtMs ||= nowMs + ANSWER_TIMEOUT_MS;
    if (nowMs >= this.#giveUpAtMs) {
      throw daemonError(
        this.fd < 0 ? -Errno.ENOTCONN : -Errno.EAGAIN,
        controlSocketPath(this.#config, this.#buffer),
      );
    }
    this.retryMs = Math.min(this.retryMs, this.#giveUpAtMs - nowMs);
    return Step.WAIT;
  }
}
