import { decodeMessage, MAX_REQUEST_BYTES } from "../../protocol/native/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import { receiveWithFds, sendWithFds } from "../../sys/fd_passing.ts";
import { napBefore, Ready, repeatWhileBusy, waitFor } from "../../sys/poll.ts";
import { connect } from "../../sys/socket.ts";

/** Connects and sends a request. Returns the socket, or a negative errno: ENOTCONN if no daemon is there. */
export function sendRequest(
  path: string,
  request: Uint8Array,
  fds: readonly number[],
  deadlineMs: number,
): number {
  // A full backlog cannot be waited for with poll.
  const socket = repeatWhileBusy(() => connect(path), () => napBefore(deadlineMs));
  if (socket === -Errno.ENOENT || socket === -Errno.ECONNREFUSED) return -Errno.ENOTCONN;
  if (socket < 0) return socket;
  const result = sendWithFds(socket, request, fds);
  if (result < 0) close(socket);
  return result < 0 ? result : socket;
}

/** The pipe in the daemon's answer, or a negative errno. After EAGAIN the answer may still come. */
export function receivePipe(socket: number, deadlineMs: number): number {
  const answer = new Uint8Array(MAX_REQUEST_BYTES);
  const fds: number[] = [];
  const result = repeatWhileBusy(
    () => receiveWithFds(socket, answer, fds),
    () => waitFor(socket, Ready.READ, deadlineMs),
  );
  if (result <= 0) return result === 0 || result === -Errno.ECONNRESET ? -Errno.EPIPE : result;
  fds.slice(1).forEach(close);
  // An answer with no error and no pipe means that this process had no descriptor free for it.
  return fds[0] ?? -(decodeMessage(answer.subarray(0, result)).errno || Errno.EMFILE);
}
