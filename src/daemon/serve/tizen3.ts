import { viewOf } from "../../model/bytes.ts";
import { encodeTizen3Entries, TIZEN3_MAX_ENCODED_BYTES } from "../../protocol/tizen3/entry.ts";
import { TIZEN3_READ_ANSWER, tizen3Arguments } from "../../protocol/tizen3/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close, setNonblocking } from "../../sys/fd.ts";
import { sendWithFds } from "../../sys/fd_passing.ts";
import { createPipe } from "../../sys/pipe.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import { type Client, refuse } from "../loop/requests.ts";
import type { Readers } from "./readers.ts";

const BATCH_BYTES = 32 * 1024;
/** The flags of Tizen 3's dlogutil that take a value. */
const VALUE_FLAG = /[tfrnvb]/;

const batch = new Uint8Array(BATCH_BYTES + TIZEN3_MAX_ENCODED_BYTES);
const batchView = viewOf(batch);

/** The option letters of a command line. The words were joined by spaces, so this cannot be strict. */
function flagsOf(words: string[]): string {
  let flags = "";
  for (let index = 0; index < words.length && words[index] !== "--"; index++) {
    const letters = /^-([^-].*)/.exec(words[index]!)?.[1] ?? "";
    const valueAt = letters.search(VALUE_FLAG) + 1;
    flags += valueAt > 0 ? letters.slice(0, valueAt) : letters;
    if (valueAt > 0 && valueAt === letters.length) index++;
  }
  return flags;
}

/** Serves Tizen 3's dlogutil, which gets entries on a pipe and does its own filtering. */
export function serveTizen3Reader(client: Client, buffer: LogBuffer, readers: Readers): void {
  const flags = flagsOf(tizen3Arguments(client.message.bytes));
  if (flags.includes("f")) {
    warn(
      `refused pid ${client.peer.pid} a file written by the daemon; redirect dlogutil's output instead`,
      "tizen3 -f",
    );
    return refuse(client, Errno.EPERM);
  }
  const ends = createPipe();
  if (typeof ends === "number") return refuse(client, ends);
  sendWithFds(client.socket, TIZEN3_READ_ANSWER, [ends.readFd]);
  close(ends.readFd);
  close(client.socket);
  setNonblocking(ends.writeFd, true);
  const reader = buffer.readFrom(buffer.ring.firstSequence);
  const end = /[dt]/.test(flags) ? buffer.ring.nextSequence : Infinity;
  readers.add(ends.writeFd, [buffer], () => {
    let length = 0;
    while (length < BATCH_BYTES && reader.next(buffer.ring, end)) {
      length = encodeTizen3Entries(reader.entry, batchView, length);
    }
    return length > 0 ? batch.subarray(0, length) : reader.position >= end ? "end" : undefined;
  });
}
