import type { Config } from "../../config/config.ts";
import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { DlogError } from "../../model/errors.ts";
import {
  decodeMessage,
  encodeRequest,
  MAX_REQUEST_BYTES,
  type Message,
  messageLength,
  Request,
} from "../../protocol/native/messages.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, read } from "../../sys/fd.ts";
import { Ready, waitFor } from "../../sys/poll.ts";
import { isServed } from "../../sys/socket.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { sendRequest } from "./pipe_request.ts";
import { controlSocketPath } from "./socket_paths.ts";

/** How long a tool waits for a daemon that is there but silent. */
export const ANSWER_TIMEOUT_MS = 5000;

interface Answer {
  socket: number;
  numbers: number[];
}

/** Says why the daemon could not be used through the socket at `path`, and what to do. */
export function daemonError(errno: number, path: string): DlogError {
  switch (-errno) {
    case Errno.ENOTCONN:
    case Errno.EPIPE:
    case Errno.ECONNRESET:
      return new DlogError(
        "daemon-not-running",
        `the daemon is not running (nothing serves ${path}); start dlog_logger`,
      );
    case Errno.EACCES:
    case Errno.EPERM:
      return new DlogError(
        "permission-denied",
        `permission denied for ${path}; run as root or join the socket's group`,
      );
    case Errno.EAGAIN:
      return new DlogError(
        "daemon-not-answering",
        `the daemon does not answer on ${path}; check whether dlog_logger is stopped`,
      );
    case Errno.EPROTONOSUPPORT:
      return new DlogError(
        "failed",
        `the daemon on ${path} is older than this program; restart or upgrade dlog_logger`,
      );
    case Errno.EBUSY:
      return new DlogError("failed", `the daemon on ${path} has too many clients; close some`);
    default:
      return new DlogError("failed", `cannot use ${path}: ${describeErrno(errno)}`);
  }
}

/** Reads one message and not a byte more. Returns it, or a negative errno. */
export function receiveAnswer(socket: number, deadlineMs: number): Message | number {
  const bytes = new Uint8Array(MAX_REQUEST_BYTES);
  let length = 0;
  for (let wanted = 1; length < wanted; wanted = Math.max(1, messageLength(bytes))) {
    const result = read(socket, bytes.subarray(length, wanted));
    if (result > 0) length += result;
    else if (result !== -Errno.EAGAIN || !waitFor(socket, Ready.READ, deadlineMs)) {
      return result || -Errno.EPIPE;
    }
  }
  const answer = decodeMessage(bytes.subarray(0, length));
  return answer.errno === 0 ? answer : -answer.errno;
}

/** Returns the open socket with the answer's numbers, or a negative errno. */
function exchange(path: string, request: number, numbers: number[]): Answer | number {
  const deadlineMs = monotonicMs() + ANSWER_TIMEOUT_MS;
  const socket = sendRequest(path, encodeRequest(request, numbers), [], deadlineMs);
  const answer = socket < 0 ? socket : receiveAnswer(socket, deadlineMs);
  if (typeof answer !== "number") return { socket, numbers: answer.numbers };
  close(socket);
  return answer;
}

/** Sends a request to a buffer's control socket and waits for the answer. The caller closes the socket. */
export function ask(
  config: Config,
  buffer: BufferName,
  request: number,
  numbers: number[] = [],
): Answer {
  const [path, mainPath] = [controlSocketPath(config, buffer), controlSocketPath(config, "main")];
  let answer = exchange(path, request, numbers);
  const mayBeAbsent = answer === -Errno.ENOTCONN && !isCoreBuffer(buffer) && isServed(mainPath);
  if (mayBeAbsent) {
    // systemd listens for the core buffers while the daemon starts. The other sockets are there once it answers.
    const main = exchange(mainPath, Request.USAGE, []);
    if (main === -Errno.EAGAIN) throw daemonError(main, mainPath);
    if (typeof main !== "number") close(main.socket);
    answer = exchange(path, request, numbers);
  }
  if (typeof answer !== "number") return answer;
  if (mayBeAbsent && answer === -Errno.ENOTCONN) {
    throw new DlogError(
      "no-such-buffer",
      `the daemon keeps no ${buffer} buffer; turn its source on in dlog.conf`,
    );
  }
  throw daemonError(answer, path);
}
