// A stream is a pipe for lines of text, each of which the daemon makes an entry.
import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import type { Text } from "../../model/utf8.ts";
import { encodeStreamRequest } from "../../protocol/native/messages.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import { receivePipe, sendRequest } from "./pipe_request.ts";
import { writeSocketPath } from "./socket_paths.ts";

/**
 * The sticky bit, which means nothing on a pipe, marks a stream. Anyone who holds one may open it again for
 * writing, as `> /dev/stderr` does; its folder keeps everybody else out.
 */
export const STREAM_MODE = 0o1622;

/** One more for a request that a restart cut off. */
const MAX_ATTEMPTS = 2;

export function isStream(fd: number): boolean {
  const status = fileStatus(fd);
  return typeof status !== "number" && status.type === FileType.FIFO && status.permissions === STREAM_MODE;
}

/** A new stream's descriptor, or a negative errno. */
export function requestStream(
  config: Config,
  buffer: CoreBufferName,
  priority: number,
  tag: Text,
  timeoutMs: number,
  levels = false,
): number {
  const deadlineMs = monotonicMs() + timeoutMs;
  const request = encodeStreamRequest(priority, tag, levels);
  let result: number = -Errno.EPIPE;
  for (let attempt = 0; attempt < MAX_ATTEMPTS && result === -Errno.EPIPE; attempt++) {
    const socket = sendRequest(writeSocketPath(config, buffer), request, [], deadlineMs);
    result = socket < 0 ? socket : receivePipe(socket, deadlineMs);
    close(socket);
  }
  return result;
}
