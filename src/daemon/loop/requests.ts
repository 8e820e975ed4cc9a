import {
  decodeMessage,
  encodeRefusal,
  isTizen3,
  type Message,
  messageLength,
  MIN_MESSAGE_BYTES,
  PROTOCOL_VERSION,
} from "../../protocol/native/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import type { Credentials } from "../../sys/socket.ts";
import type { Connections } from "./connections.ts";

/** A connection and its request. Whoever is handed one owns its descriptors. */
export interface Client {
  socket: number;
  peer: Credentials;
  message: Message;
  /** A descriptor that came with the request, or -1. */
  attachment: number;
}

/** Closes a client's connection, telling it why if its protocol allows. */
export function refuse({ socket, message, attachment }: Client, errno: number): void {
  if (!isTizen3(message.request)) write(socket, encodeRefusal(message.request, errno));
  close(socket);
  close(attachment);
}

/** Hands over each client of `listener` once its request is whole, in our protocol or Tizen 3's. */
export function serveRequests(
  connections: Connections,
  listener: number,
  onRequest: (client: Client) => void,
): void {
  connections.serve(listener, (connection) => {
    const { socket, peer, attachment, input } = connection;
    const length = messageLength(input);
    if (length < MIN_MESSAGE_BYTES) return connection.close();
    if (input.length < length) return connection.readMore();
    const message = decodeMessage(input.subarray(0, length));
    const client = { socket, peer, attachment, message };
    if (isTizen3(message.request) || message.version === PROTOCOL_VERSION) onRequest(client);
    else refuse(client, Errno.EPROTONOSUPPORT);
  });
}
