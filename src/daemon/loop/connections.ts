import { Errno } from "../../sys/errno.ts";
import { close, read } from "../../sys/fd.ts";
import { Ready } from "../../sys/poll.ts";
import { acceptConnections } from "./acceptor.ts";
import type { EventLoop } from "./event_loop.ts";

/** These come out of the descriptors that the daemon keeps in reserve. */
const MAX_CONNECTIONS = 32;
const MAX_READ_BYTES = 1024;

/** A client of logdr or logd that has sent something. */
export interface Connection {
  readonly socket: number;
  /** What has come, a byte for each character. The handler removes what it has dealt with. */
  input: string;
  /** Hands the socket over to the caller. */
  release(): void;
  close(): void;
}

/** Reads the requests of logdr's and logd's clients. The one that has been silent longest makes way for a new one. */
export class Connections {
  readonly #loop: EventLoop;
  readonly #open = new Set<Connection>();
  readonly #bytes = new Uint8Array(MAX_READ_BYTES);

  constructor(loop: EventLoop) {
    this.#loop = loop;
  }

  /** `onInput` runs once everything that was logged before the request has been stored. */
  serve(listener: number, onInput: (connection: Connection) => void): void {
    acceptConnections(this.#loop, listener, (socket) => {
      const connection: Connection = {
        socket,
        input: "",
        release: () => {
          this.#open.delete(connection);
          this.#loop.unwatch(socket);
        },
        close: () => {
          connection.release();
          close(socket);
        },
      };
      this.#receive(connection, onInput);
    });
  }

  #receive(connection: Connection, onInput: (connection: Connection) => void): void {
    const length = read(connection.socket, this.#bytes);
    if (length === -Errno.EAGAIN) return void this.#await(connection, onInput);
    if (length <= 0) return connection.close();
    connection.input += String.fromCharCode(...this.#bytes.subarray(0, length));
    // Until its turn it is not watched, since its end would close it with the request unanswered.
    connection.release();
    this.#loop.afterIntake(() => {
      if (this.#await(connection, onInput)) onInput(connection);
    });
  }

  #await(connection: Connection, onInput: (connection: Connection) => void): boolean {
    if (this.#open.has(connection)) return true;
    if (this.#open.size >= MAX_CONNECTIONS) this.#open.values().next().value!.close();
    this.#open.add(connection);
    const isWatched =
      this.#loop.watch(connection.socket, Ready.READ, () => this.#receive(connection, onInput)) === 0;
    if (!isWatched) connection.close();
    return isWatched;
  }
}
