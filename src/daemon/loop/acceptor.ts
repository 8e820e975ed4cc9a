import { Errno } from "../../sys/errno.ts";
import { Ready } from "../../sys/poll.ts";
import { accept } from "../../sys/socket.ts";
import { check, describeErrno } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";
import type { EventLoop } from "./event_loop.ts";

/** So that a storm of connections leaves time for everything else. */
const MAX_ACCEPTS_PER_TURN = 64;
const RETRY_MS = 100;

/** More than a listening socket's backlog holds. */
const MAX_BACKLOG = 4200;

/** Is told when connections are on their way from the backlog to their handler. */
export interface Transit {
  beginTransit(): void;
  endTransit(): void;
}

/**
 * Hands each connection on a listening socket to `onConnection`, which then owns it. Returns a function that takes
 * the whole backlog at once.
 */
export function acceptConnections(
  loop: EventLoop,
  listener: number,
  onConnection: (socket: number) => void,
  transit?: Transit,
): () => void {
  const rest = (errno: number): void => {
    // The connection stays in the backlog, so a loop that went on watching would spin.
    warn(`cannot accept a connection: ${describeErrno(errno)}`);
    loop.change(listener, Ready.NONE);
    loop.after(RETRY_MS, () => loop.change(listener, Ready.READ));
  };
  const acceptSome = (maxCount: number): void => {
    transit?.beginTransit();
    let socket = 0;
    for (let count = 0; count < maxCount && (socket = accept(listener)) >= 0; count++) onConnection(socket);
    transit?.endTransit();
    if (socket < 0 && socket !== -Errno.EAGAIN) rest(socket);
  };
  check(loop.watch(listener, Ready.READ, () => acceptSome(MAX_ACCEPTS_PER_TURN)), "watch a socket");
  return () => acceptSome(MAX_BACKLOG);
}
