import type { Config } from "../../config/config.ts";
import { bufferId, type BufferName } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { encodeRequest, NEXT_POSITION, Request, WANTS_NAMES } from "../../protocol/native/messages.ts";
import { completeFrameLength, MAX_FRAME_BYTES } from "../../protocol/native/feed_frame.ts";
import { FeedDecoder } from "../../store/feed.ts";
import { currentInstant, monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, read } from "../../sys/fd.ts";
import type { Place, PlacedSource, Start } from "../backend.ts";
import { ANSWER_TIMEOUT_MS, ask, daemonError, receiveAnswer } from "./control.ts";
import { sendRequest } from "./pipe_request.ts";
import { controlSocketPath } from "./socket_paths.ts";

const RECONNECT_MS = 100;

/** Reads one of the daemon's buffers. When the daemon restarts, it reconnects and resumes at its sequence number. */
export class PipeSource implements PlacedSource {
  entry: RawEntry;
  fd: number;
  retryMs = Infinity;
  ringId = 0;
  sequence = 0;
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
  /** The place in a ring that has been replaced, until the notice of that has been given. */
  #oldPlace: Place | undefined;
  /** The same, while that notice is the entry. */
  #placeBeforeNotice: Place = [];

  constructor(config: Config, buffer: BufferName, start: Start | Place) {
    const [oldId = 0, wanted = 0] = start === "next" ? [0, NEXT_POSITION] : start === "oldest" ? [] : start;
    const { socket, numbers } = ask(config, buffer, Request.READ, [oldId, wanted, WANTS_NAMES]);
    const [ringId = 0, position = 0, end = 0] = numbers;
    this.#config = config;
    this.#buffer = buffer;
    this.fd = socket;
    this.#ringId = ringId;
    this.#backlogEnd = end;
    this.#decoder = new FeedDecoder(position, bufferId(buffer), currentInstant);
    this.entry = this.#decoder.entry;
    if (typeof start !== "string" && (ringId !== oldId || position !== wanted)) this.#oldPlace = start;
  }

  get isCutOff(): boolean {
    return this.fd < 0 || this.#awaitsAnswer;
  }

  place(isUsed: boolean): Place {
    if (isUsed) return this.#oldPlace ?? [this.#ringId, this.#decoder.position];
    return this.ringId === 0 ? this.#placeBeforeNotice : [this.ringId, this.sequence];
  }

  advance(): Step {
    if (this.#oldPlace !== undefined) return this.#reportNewRing(this.#oldPlace);
    for (;;) {
      const decoder = this.#decoder;
      if (decoder.position >= this.#backlogEnd) {
        this.#backlogEnd = Infinity;
        return Step.CAUGHT_UP;
      }
      this.sequence = decoder.position;
      if (decoder.next(this.#backlogEnd)) {
        this.ringId = this.#ringId;
        this.entry = decoder.entry;
        return Step.ENTRY;
      }
      if (this.isCutOff) return this.#resume();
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
    const oldPlace = this.place(true);
    this.#ringId = ringId;
    this.#decoder = new FeedDecoder(position, bufferId(this.#buffer), currentInstant);
    if (this.#backlogEnd !== Infinity) this.#backlogEnd = end;
    return this.#reportNewRing(oldPlace);
  }

  #reportNewRing(oldPlace: Place): Step {
    this.#oldPlace = undefined;
    this.#placeBeforeNotice = oldPlace;
    this.ringId = 0;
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
