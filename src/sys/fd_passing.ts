import { addressOf, bindLibc, uninterrupted } from "./libc.ts";
import { SOL_SOCKET } from "./socket.ts";

const libc = bindLibc({
  sendmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
  recvmsg: { parameters: ["i32", "buffer", "i32"], result: "i32" },
});

const SCM_RIGHTS = 1;
const MSG_NOSIGNAL = 0x4000;
const MSG_CMSG_CLOEXEC = 0x40000000;
const MSG_PEEK = 0x2;
/** The most descriptors in one message. */
export const MAX_FDS = 128;
/** The kernel closes any more that a peer sends. */
const MAX_RECEIVED_FDS = 4;

// One allocation holds struct msghdr, its one iovec, a cmsghdr and the descriptors.
const At = {
  IOV: 16,
  IOV_COUNT: 24,
  CONTROL: 32,
  CONTROL_LENGTH: 40,
  IOV_BASE: 56,
  IOV_LENGTH: 64,
  CMSG_LENGTH: 72,
  CMSG_LEVEL: 80,
  CMSG_TYPE: 84,
  FDS: 88,
} as const;
const CMSG_HEADER_BYTES = At.FDS - At.CMSG_LENGTH;
const message = new Uint8Array(At.FDS + MAX_FDS * 4);
const fields = new DataView(message.buffer);

function describe(data: Uint8Array, fdCount: number): void {
  const base = addressOf(message);
  message.fill(0);
  fields.setBigUint64(At.IOV, base + BigInt(At.IOV_BASE), true);
  fields.setUint32(At.IOV_COUNT, 1, true);
  fields.setBigUint64(At.IOV_BASE, addressOf(data), true);
  fields.setUint32(At.IOV_LENGTH, data.length, true);
  if (fdCount === 0) return;
  fields.setBigUint64(At.CONTROL, base + BigInt(At.CMSG_LENGTH), true);
  fields.setUint32(At.CONTROL_LENGTH, CMSG_HEADER_BYTES + fdCount * 4, true);
}

/** Sends `data` with copies of `fds`. Returns the bytes sent. */
export function sendWithFds(socket: number, data: Uint8Array, fds: readonly number[]): number {
  describe(data, fds.length);
  fields.setUint32(At.CMSG_LENGTH, CMSG_HEADER_BYTES + fds.length * 4, true);
  fields.setInt32(At.CMSG_LEVEL, SOL_SOCKET, true);
  fields.setInt32(At.CMSG_TYPE, SCM_RIGHTS, true);
  fds.forEach((fd, index) => fields.setInt32(At.FDS + index * 4, fd, true));
  return uninterrupted(() => libc().sendmsg(socket, message, MSG_NOSIGNAL));
}

/** Reads into `data` and adds any descriptors, which the caller must close, to `fds`. Returns the bytes read. */
export function receiveWithFds(socket: number, data: Uint8Array, fds: number[]): number {
  return receive(socket, data, fds, MAX_RECEIVED_FDS, 0);
}

/** As {@link receiveWithFds}, but the message stays in the socket, and the descriptors are copies. */
export function peekWithFds(socket: number, data: Uint8Array, fds: number[]): number {
  return receive(socket, data, fds, MAX_FDS, MSG_PEEK);
}

function receive(socket: number, data: Uint8Array, fds: number[], maxFds: number, flags: number): number {
  describe(data, maxFds);
  const result = uninterrupted(() => libc().recvmsg(socket, message, flags | MSG_CMSG_CLOEXEC));
  if (
    fields.getInt32(At.CMSG_LEVEL, true) === SOL_SOCKET && fields.getInt32(At.CMSG_TYPE, true) === SCM_RIGHTS
  ) {
    const end = At.CMSG_LENGTH + fields.getUint32(At.CMSG_LENGTH, true);
    for (let at = At.FDS; at < end; at += 4) fds.push(fields.getInt32(at, true));
  }
  return result;
}
