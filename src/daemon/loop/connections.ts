import { assert } from "../../model/invariant.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import { receiveWithFds } from "../../sys/fd_passing.ts";
import { Ready } from "../../sys/poll.ts";
import { type Credentials, peerCredentials, refuseInput } from "../../sys/socket.ts";
import { acceptConnections, type Transit } from "./acceptor.ts";
import type { EventLoop } from "./event_loop.ts";
import { greediest } from "./fair_share.ts";

const scratch = new Uint8Array(1024);

/** A client that has sent something. Its handler owns it: it keeps the socket, closes it, or asks for more. */
export interface Connection {
  readonly socket: number;
  readonly peer: Credentials;
  /** What has come. The handler removes what it has dealt with, and bounds the rest. */
  input: Uint8Array;
  /** The first descriptor that came with the input, or -1. */
  attachment: number;
  /** Calls the handler again once more has come. */
  readMore(): void;
  close(): void;
}

type InputHandler = (connection: Connection) => void;

/** Guards connections whose input would be missed, because the client expects no answer. */
export interface Guard extends Transit {
  /** A connection waits for input, until the result is called. */
  keep(connection: Connection): () => void;
}

export interface Service {
  /** Takes every connection of the backlog, and all input, without waiting for a turn. */
  takeBacklog(): void;
  /** Takes a connection that was accepted elsewhere. */
  take(socket: number): void;
}

interface Wait {
  readonly onInput: InputHandler;
  readonly guard: Guard | undefined;
  readonly release: (() => void) | undefined;
}

/** Reads what clients send. Silent connections make way for new ones, first those of the process with the most. */
export class Connections {
  readonly #loop: EventLoop;
  readonly #maxWaiting: number;
  readonly #waiting = new Map<Connection, Wait>();

  constructor(loop: EventLoop, maxWaiting: number) {
    this.#loop = loop;
    this.#maxWaiting = maxWaiting;
  }

  serve(listener: number, onInput: InputHandler, guard?: Guard): Service {
    const take = (socket: number): void => {
      const connection: Connection = {
        socket,
        peer: peerCredentials(socket),
        input: new Uint8Array(0),
        attachment: -1,
        readMore: () => this.#await(connection, onInput, guard),
        close: () => {
          this.#forget(connection);
          close(socket);
          close(connection.attachment);
        },
      };
      if (!this.#receive(connection, onInput)) connection.readMore();
    };
    const acceptAll = acceptConnections(this.#loop, listener, take, guard);
    const takeBacklog = (): void => {
      acceptAll();
      for (const [connection, wait] of [...this.#waiting]) {
        if (wait.onInput === onInput) this.#resume(connection);
      }
    };
    return { takeBacklog, take };
  }

  /** Ends every wait. */
  dismissAll(): void {
    for (const connection of [...this.#waiting.keys()]) this.#dismiss(connection);
  }

  #await(connection: Connection, onInput: InputHandler, guard: Guard | undefined): void {
    if (this.#waiting.size >= this.#maxWaiting) {
      const [oldest] = greediest(this.#waiting.keys(), ({ peer }) => peer);
      assert(oldest !== undefined, "a full table of connections is empty");
      this.#dismiss(oldest);
    }
    this.#waiting.set(connection, { onInput, guard, release: guard?.keep(connection) });
    if (this.#loop.watch(connection.socket, Ready.READ, () => this.#resume(connection)) < 0) {
      connection.close();
    }
  }

  /** What has come since the last turn is still served, and a later send fails. So none succeeds in vain. */
  #dismiss(connection: Connection): void {
    this.#resume(connection);
    if (this.#waiting.has(connection)) refuseInput(connection.socket);
    this.#resume(connection);
    if (this.#waiting.has(connection)) connection.close();
  }

  #resume(connection: Connection): void {
    const wait = this.#waiting.get(connection);
    if (wait === undefined) return;
    wait.guard?.beginTransit();
    this.#receive(connection, wait.onInput);
    wait.guard?.endTransit();
  }

  /** Returns false if nothing has come yet. */
  #receive(connection: Connection, onInput: InputHandler): boolean {
    const fds: number[] = [];
    const length = receiveWithFds(connection.socket, scratch, fds);
    if (connection.attachment < 0) connection.attachment = fds.shift() ?? -1;
    fds.forEach(close);
    if (length === -Errno.EAGAIN) return false;
    this.#forget(connection);
    if (length > 0) {
      connection.input = Uint8Array.of(...connection.input, ...scratch.subarray(0, length));
      onInput(connection);
    } else connection.close();
    return true;
  }

  #forget(connection: Connection): void {
    this.#waiting.get(connection)?.release?.();
    if (this.#waiting.delete(connection)) this.#loop.unwatch(connection.socket);
  }
}
