// Speaks to the daemon's sockets byte by byte, as a foreign or broken client would.
import { Buffer } from "node:buffer";
import { Errno } from "../../src/sys/errno.ts";
import { close, read, setNonblocking, write } from "../../src/sys/fd.ts";
import { receiveWithFds } from "../../src/sys/fd_passing.ts";
import { poll, Ready, writeAll } from "../../src/sys/poll.ts";
import { connect } from "../../src/sys/socket.ts";
import { assert } from "./assert.ts";
import { PATIENCE_MS, until } from "./until.ts";

export const TIZEN3_PIPE_REQUEST = [3, 1, 0];
export const NATIVE_PIPE_REQUEST = [8, 0x40, 0, 1, 0, 0, 0, 0];

/** A descriptor that `using` closes. */
export class Descriptor {
  constructor(public fd: number) {}

  write(bytes: Uint8Array | number[]) {
    assert.equal(writeAll(this.fd, new Uint8Array(bytes)), 0);
  }

  /** Waits until the other end has been closed. */
  untilClosed() {
    return until("the daemon to close its end", () => poll([[this.fd, Ready.NONE]], 0)[0] !== 0);
  }

  /** Reads until `isEnough` or the end. */
  async read(isEnough: (bytes: Buffer) => boolean = () => false) {
    let bytes = Buffer.alloc(0);
    const piece = new Uint8Array(65536);
    setNonblocking(this.fd, true);
    await until("bytes from the daemon", () => {
      let count;
      while ((count = read(this.fd, piece)) > 0) bytes = Buffer.concat([bytes, piece.subarray(0, count)]);
      return count !== -Errno.EAGAIN || isEnough(bytes);
    });
    return bytes;
  }

  [Symbol.dispose]() {
    close(this.fd);
    this.fd = -1;
  }
}

/** Sends a request, and returns the answer's bytes with the descriptor that came with them, or -1. */
export function request(path: string, bytes: Uint8Array | number[]) {
  using socket = new Descriptor(connect(path));
  assert.ok(socket.fd >= 0, `cannot connect to ${path}: ${socket.fd}`);
  write(socket.fd, new Uint8Array(bytes));
  poll([[socket.fd, Ready.READ]], PATIENCE_MS);
  const [answer, fds] = [new Uint8Array(255), [] as number[]];
  const length = Math.max(0, receiveWithFds(socket.fd, answer, fds));
  return Object.assign(new Descriptor(fds[0] ?? -1), { answer: [...answer.subarray(0, length)] });
}

/** Written from the format's description, not with the product's encoder. */
export function tizen3Entry(
  message: string,
  { tag = "t3", priority = 4, pid = 7, tid = 8, sec = 1, nsec = 2 } = {},
) {
  const text = Buffer.from(`${tag}\0${message}\0`);
  const entry = Buffer.alloc((21 + text.length + 1) & ~1, 0x55);
  [entry.length, pid, tid, sec, nsec].forEach((value, index) => entry.writeInt32LE(value, index * 4));
  entry[20] = priority;
  text.copy(entry, 21);
  return entry;
}

/** Written from the format's description, not with the product's encoder. */
export function nativeEntry(message: string, { tag = "raw", priority = 4, monoSec = 1, realSec = 1 } = {}) {
  const entry = Buffer.concat([Buffer.alloc(28), Buffer.from(message + tag)]);
  entry.writeUint32LE(entry.length, 0);
  entry.set([0xe1, priority, Buffer.byteLength(tag)], 4);
  entry.writeUint32LE(monoSec, 12);
  entry.writeUint32LE(realSec, 20);
  return entry;
}
