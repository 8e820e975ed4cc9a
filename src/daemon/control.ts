import { encodeAnswer, NEXT_POSITION, Request } from "../backends/pipe/messages.ts";
import { Feed } from "../store/feed.ts";
import { Errno } from "../sys/errno.ts";
import { close, write } from "../sys/fd.ts";
import { type Client, refuse } from "./handshakes.ts";
import type { LogBuffer } from "./log_buffer.ts";
import type { Readers } from "./readers.ts";
import { serveTizen3Reader } from "./tizen3_reader.ts";

/** Answers a request on a buffer's control socket. */
export function serveControl(request: Client, buffer: LogBuffer, readers: Readers): void {
  close(request.attachment);
  const client = { ...request, attachment: -1 };
  const { ring } = buffer;
  switch (client.message.request) {
    case Request.READ:
      return readers.isFull ? refuse(client, Errno.EBUSY) : serveReader(client, buffer, readers);
    case Request.TIZEN3_READ:
      return readers.isFull ? refuse(client, Errno.EBUSY) : serveTizen3Reader(client, buffer, readers);
    case Request.CLEAR:
      buffer.clear();
      return answer(client, []);
    case Request.TIZEN3_CLEAR:
      buffer.clear();
      return close(client.socket);
    case Request.USAGE:
      return answer(client, [ring.capacityBytes, ring.usedBytes, ring.nextSequence - ring.firstSequence]);
    default:
      return refuse(client, Errno.EPROTONOSUPPORT);
  }
}

function answer({ socket, message }: Client, numbers: number[]): void {
  write(socket, encodeAnswer(message.request, numbers));
  close(socket);
}

/** A reader that names this ring resumes where it says. Any other starts at the oldest entry, or at the next. */
function serveReader({ socket, message }: Client, buffer: LogBuffer, readers: Readers): void {
  const { id, firstSequence, nextSequence } = buffer.ring;
  const [ringId, wanted = 0] = message.numbers;
  const resumes = ringId === id && Number.isInteger(wanted) && wanted >= 0 && wanted <= nextSequence;
  const position = resumes ? wanted : wanted === NEXT_POSITION ? nextSequence : firstSequence;
  const feed = new Feed(position);
  write(socket, encodeAnswer(Request.READ, [id, position, nextSequence]));
  readers.add(socket, [buffer], () => feed.nextFrame(buffer.ring));
}
