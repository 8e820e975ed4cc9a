import { assert } from "../../model/invariant.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import { receiveWithFds } from "../../sys/fd_passing.ts";
import { Ready } from "../../sys/poll.ts";
import { type Credentials, peerCredentials } from "../../sys/socket.ts";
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

/** Reads what clients send. Silent connections make way for new ones, first those of the process with the most. */
export class Connections {
  readonly #loop: EventLoop;
  readonly #maxWaiting: number;
  readonly #waiting = new Map<Connection, InputHandler>();

  constructor(loop: EventLoop, maxWaiting: number) {
    this.#loop = loop;
    this.#maxWaiting = maxWaiting;
  }

  /** Returns a function that takes every connection of the backlog, and all input, without waiting for a turn. */
  serve(listener: number, onInput: InputHandler, transit?: Transit): () => void {
    const takeBacklog = acceptConnections(this.#loop, listener, (socket) => {
      const connection: Connection = {
        socket,
        peer: peerCredentials(socket),
        input: new Uint8Array(0),
        attachment: -1,
        readMore: () => this.#await(connection, onInput),
        close: () => {
          this.#forget(connection);
          close(socket);
          close(connection.attachment);
        },
      };
      if (!this.#receive(connection, onInput)) connection.readMore();
    }, transit);
    return () => {
      takeBacklog();
      for (const [connection, handler] of [...this.#waiting]) {
        if (handler === onInput) this.#receive(connection, handler);
      }
    };
  }

  #await(connection: Connection, onInput: InputHandler): void {
    if (this.#waiting.size >= this.#maxWaiting) this.#makeRoom();
    this.#waiting.set(connection, onInput);
    const result = this.#loop.watch(connection.socket, Ready.READ, () => this.#receive(connection, onInput));
    if (result < 0) connection.close();
  }

  /** The oldest connection gets one more read, in case its request has come since the last turn. */
  #makeRoom(): void {
    const [oldest] = greediest(this.#waiting, ([{ peer }]) => peer);
    assert(oldest !== undefined, "a full table of connections is empty");
    const [connection, onInput] = oldest;
    this.#receive(connection, onInput);
    if (this.#waiting.has(connection)) connection.close();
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
    if (this.#waiting.delete(connection)) this.#loop.unwatch(connection.socket);
  }
}
