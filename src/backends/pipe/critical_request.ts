// A critical entry goes to the daemon as one frame in a memory file, which the daemon can read without waiting.
import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { decodeFrame, MAX_PIPE_FRAME_BYTES, NO_ENTRY } from "../../protocol/native/frame.ts";
import { encodeRequest, type Message, Request } from "../../protocol/native/messages.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { close } from "../../sys/fd.ts";
import { createMemoryFile, isMemoryFile } from "../../sys/memory_file.ts";
import { readAt, writeAt } from "../../sys/positioned_io.ts";
import type { Credentials } from "../../sys/socket.ts";
import { ANSWER_TIMEOUT_MS, receiveAnswer } from "./control.ts";
import { sendRequest } from "./pipe_request.ts";
import { writeSocketPath } from "./socket_paths.ts";

/** Has the daemon write an entry to the critical files. Returns 0 once it is on the disk, or a negative errno. */
export function sendCriticalFrame(config: Config, buffer: CoreBufferName, frame: Uint8Array): number {
  const file = createMemoryFile("dlog-critical", frame.length);
  const deadlineMs = monotonicMs() + Math.max(ANSWER_TIMEOUT_MS, config.get("write_timeout_ms"));
  const request = encodeRequest(Request.CRITICAL, [frame.length]);
  const written = file < 0 ? file : writeAt(file, frame, 0);
  const socket = written < 0
    ? written
    : sendRequest(writeSocketPath(config, buffer), request, [file], deadlineMs);
  const answer = socket < 0 ? socket : receiveAnswer(socket, deadlineMs);
  [file, socket].forEach(close);
  return typeof answer === "number" ? answer : 0;
}

/** The frame that came with a request. It is empty if none did. */
export function receiveCriticalFrame({ numbers: [length = 0] }: Message, attachment: number): Uint8Array {
  const isValid = length <= MAX_PIPE_FRAME_BYTES && isMemoryFile(attachment, length);
  const frame = new Uint8Array(isValid ? length : 0);
  return frame.subarray(0, Math.max(0, readAt(attachment, frame, 0)));
}

/** The entry in `frame`, or nothing if that is not exactly one. */
export function entryOfFrame(frame: Uint8Array, { pid, uid }: Credentials): RawEntry | undefined {
  const entry = new RawEntry();
  entry.useBytes(frame);
  entry.pid = pid;
  entry.uid = uid;
  entry.stamps = Stamp.SENT_MONO | Stamp.SENT_REAL;
  const length = decodeFrame(entry, 0, frame.length);
  return length > 0 && length === frame.length && entry.priority !== NO_ENTRY ? entry : undefined;
}
