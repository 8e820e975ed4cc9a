import {
  decodeMessage,
  encodeRefusal,
  isTizen3,
  MAX_REQUEST_BYTES,
  type Message,
  messageLength,
  MIN_MESSAGE_BYTES,
  PROTOCOL_VERSION,
} from "../../protocol/native/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { receiveWithFds } from "../../sys/fd_passing.ts";
import { Ready } from "../../sys/poll.ts";
import { type Credentials, peerCredentials } from "../../sys/socket.ts";
import { acceptConnections } from "./acceptor.ts";
import type { EventLoop } from "./event_loop.ts";
import { greediest } from "./fair_share.ts";

/** A connection and its request. Whoever is handed one owns its descriptors. */
export interface Client {
  socket: number;
  peer: Credentials;
  message: Message;
  /** A descriptor that came with the request, or -1. */
  attachment: number;
}

interface Pending extends Omit<Client, "message"> {
  bytes: Uint8Array;
  length: number;
  onRequest: (client: Client) => void;
}

/** Closes a client's connection, telling it why if its protocol allows. */
export function refuse({ socket, message, attachment }: Client, errno: number): void {
  if (!isTizen3(message.request)) write(socket, encodeRefusal(message.request, errno));
  close(socket);
  close(attachment);
}

/** Reads each new connection's request. Silent connections make way for new ones, the greediest peer's first. */
export class Handshakes {
  readonly #loop: EventLoop;
  readonly #maxPending: number;
  readonly #pending = new Set<Pending>();

  constructor(loop: EventLoop, maxPending: number) {
    this.#loop = loop;
    this.#maxPending = maxPending;
  }

  serve(listener: number, onRequest: (client: Client) => void): void {
    acceptConnections(this.#loop, listener, (socket) => {
      const bytes = new Uint8Array(MAX_REQUEST_BYTES);
      const pending = { socket, peer: peerCredentials(socket), attachment: -1, bytes, length: 0, onRequest };
      if (!this.#receive(pending)) this.#await(pending);
    });
  }

  #await(pending: Pending): void {
    if (this.#pending.size >= this.#maxPending) {
      const oldest = greediest(this.#pending, ({ peer }) => peer)[0]!;
      if (!this.#receive(oldest)) this.#drop(oldest);
    }
    this.#pending.add(pending);
    if (this.#loop.watch(pending.socket, Ready.READ, () => this.#receive(pending)) < 0) this.#drop(pending);
  }

  /** Returns false while the request is incomplete. */
  #receive(pending: Pending): boolean {
    const fds: number[] = [];
    const result = receiveWithFds(pending.socket, pending.bytes.subarray(pending.length), fds);
    if (pending.attachment < 0) pending.attachment = fds.shift() ?? -1;
    fds.forEach(close);
    if (result === -Errno.EAGAIN) return false;
    const length = messageLength(pending.bytes);
    if (result <= 0 || length < MIN_MESSAGE_BYTES) this.#drop(pending);
    else if ((pending.length += result) < length) return false;
    else this.#complete(pending, decodeMessage(pending.bytes.subarray(0, length)));
    return true;
  }

  #complete(pending: Pending, message: Message): void {
    const client = { socket: pending.socket, peer: pending.peer, attachment: pending.attachment, message };
    this.#forget(pending);
    if (isTizen3(message.request) || message.version === PROTOCOL_VERSION) pending.onRequest(client);
    else refuse(client, Errno.EPROTONOSUPPORT);
  }

  #forget(pending: Pending): void {
    if (this.#pending.delete(pending)) this.#loop.unwatch(pending.socket);
  }

  #drop(pending: Pending): void {
    this.#forget(pending);
    close(pending.socket);
    close(pending.attachment);
  }
}
