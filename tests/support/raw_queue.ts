// A queue as a foreign or broken writer would make it, written from the format's description.
import { close, write } from "../../src/sys/fd.ts";
import { sendWithFds } from "../../src/sys/fd_passing.ts";
import { createMemoryFile } from "../../src/sys/memory_file.ts";
import { mapFile } from "../../src/sys/memory_map.ts";
import { connect } from "../../src/sys/socket.ts";
import { assert } from "./assert.ts";
import { Descriptor } from "./raw_client.ts";

export const HEADER_BYTES = 4096;
export const CIRCLE_BYTES = 128 * 1024;
export const Word = { CLAIM: 16, WRITE: 17, LIMIT: 32, RING_AT: 33, READ: 35 };
const MAGIC = new TextEncoder().encode("DLQ1");

/** The bytes of a queue, in any memory. */
export class QueueBytes {
  readonly bytes: Uint8Array;
  readonly words: Uint32Array;

  constructor(readonly memory = new ArrayBuffer(HEADER_BYTES + CIRCLE_BYTES), { name = "", start = 0 } = {}) {
    this.bytes = new Uint8Array(memory);
    this.words = new Uint32Array(memory, 0, HEADER_BYTES / 4);
    this.bytes.set(MAGIC);
    this.bytes.set(new TextEncoder().encode(name), 320);
    for (const word of [Word.CLAIM, Word.WRITE, Word.READ, 48]) this.words[word] = start;
    this.words[Word.LIMIT] = start + CIRCLE_BYTES;
  }

  get unreadBytes() {
    return (this.words[Word.WRITE] - this.words[Word.READ]) >>> 0;
  }

  append(frame: Uint8Array) {
    const start = this.words[Word.WRITE];
    this.words[Word.CLAIM] = start + frame.length;
    frame.forEach((byte, index) => this.bytes[HEADER_BYTES + (start + index) % CIRCLE_BYTES] = byte);
    Atomics.store(this.words, Word.WRITE, start + frame.length);
  }
}

/** Connects to a queue socket, unless it is given a connection, and sends an offer's bytes with a descriptor. */
export function offer(to: string | number, fd: number, bytes: Uint8Array = MAGIC) {
  const socket = new Descriptor(typeof to === "string" ? connect(to) : to);
  assert.equal(sendWithFds(socket.fd, bytes, fd < 0 ? [] : [fd]), bytes.length);
  return socket;
}

/** A queue that has been offered. `using` ends its writer. */
export function offerQueue(to: string | number, options = {}) {
  const fd = createMemoryFile("test-queue", HEADER_BYTES + CIRCLE_BYTES);
  const mapping = mapFile(fd, HEADER_BYTES + CIRCLE_BYTES);
  assert.ok(typeof mapping !== "number");
  const queue = new QueueBytes(mapping.buffer, options);
  const socket = offer(to, fd);
  let isOpen = true;
  return Object.assign(queue, {
    fd,
    socket,
    ring: () => write(socket.fd, new Uint8Array(1)),
    [Symbol.dispose]() {
      if (!isOpen) return;
      isOpen = false;
      socket[Symbol.dispose]();
      mapping.unmap();
      close(fd);
    },
  });
}
