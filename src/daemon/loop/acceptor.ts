import { Errno } from "../../sys/errno.ts";
import { Ready } from "../../sys/poll.ts";
import { accept } from "../../sys/socket.ts";
import { check, describeErrno } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";
import type { EventLoop } from "./event_loop.ts";

/** So that a storm of connections leaves time for everything else. */
const MAX_ACCEPTS_PER_TURN = 64;
const RETRY_MS = 100;

/** Hands each connection on a listening socket to `onConnection`, which then owns it. */
export function acceptConnections(
  loop: EventLoop,
  listener: number,
  onConnection: (socket: number) => void,
): void {
  const rest = (errno: number): void => {
    // The connection stays in the backlog, so a loop that went on watching would spin.
    warn(`cannot accept a connection: ${describeErrno(errno)}`);
    loop.change(listener, Ready.NONE);
    loop.after(RETRY_MS, () => loop.change(listener, Ready.READ));
  };
  const acceptSome = (): void => {
    for (let count = 0; count < MAX_ACCEPTS_PER_TURN; count++) {
      const socket = accept(listener);
      if (socket < 0) return socket === -Errno.EAGAIN ? undefined : rest(socket);
      onConnection(socket);
    }
  };
  check(loop.watch(listener, Ready.READ, acceptSome), "watch a socket");
}
