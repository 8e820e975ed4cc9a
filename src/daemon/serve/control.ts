import { messageOf } from "../../model/errors.ts";
import { ANDROID_SIZE_BYTES } from "../../protocol/android/buffers.ts";
import { encodeAnswer, NEXT_POSITION, Request, WANTS_NAMES } from "../../protocol/native/messages.ts";
import { Feed } from "../../store/feed.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { SystemError } from "../../sys/system_error.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import { type Client, refuse } from "../loop/requests.ts";
import type { Readers } from "./readers.ts";
import { serveTizen3Reader } from "./tizen3.ts";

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
    case Request.RESIZE:
      return void resizeBuffer(buffer, client.message.numbers[0] ?? 0)
        .then((errno) => errno === 0 ? answer(client, []) : refuse(client, errno));
    default:
      return refuse(client, Errno.EPROTONOSUPPORT);
  }
}

/** Returns 0, or an errno with the buffer left as it was. */
export async function resizeBuffer(buffer: LogBuffer, sizeBytes: number): Promise<number> {
  const { min, max } = ANDROID_SIZE_BYTES;
  if (!Number.isInteger(sizeBytes) || sizeBytes < min || sizeBytes > max) return Errno.EINVAL;
  try {
    await buffer.resize(sizeBytes);
    return 0;
  } catch (error) {
    warn(`cannot resize the ${buffer.name} buffer: ${messageOf(error)}`, "resize");
    return error instanceof SystemError ? error.errno : Errno.EIO;
  }
}

function answer({ socket, message }: Client, numbers: number[]): void {
  write(socket, encodeAnswer(message.request, numbers));
  close(socket);
}

/** A reader that names this ring resumes where it says. Any other starts at the oldest entry, or at the next. */
function serveReader({ socket, message }: Client, buffer: LogBuffer, readers: Readers): void {
  const { id, firstSequence, nextSequence } = buffer.ring;
  const [ringId, wanted = 0, extras] = message.numbers;
  const resumes = ringId === id && Number.isInteger(wanted) && wanted >= 0 && wanted <= nextSequence;
  const position = resumes ? wanted : wanted === NEXT_POSITION ? nextSequence : firstSequence;
  const feed = new Feed(position, extras === WANTS_NAMES);
  write(socket, encodeAnswer(Request.READ, [id, position, nextSequence]));
  readers.add(socket, [buffer], () => feed.nextFrame(buffer.ring));
}
