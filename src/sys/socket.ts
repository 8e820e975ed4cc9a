import { Errno } from "./errno.ts";
import { close, Open } from "./fd.ts";
import { bindLibc, orErrno, uninterrupted } from "./libc.ts";

const client = bindLibc({
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
});
const server = bindLibc({
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  listen: { parameters: ["i32", "i32"], result: "i32" },
  accept4: { parameters: ["i32", "pointer", "pointer", "i32"], result: "i32" },
  shutdown: { parameters: ["i32", "i32"], result: "i32" },
  getsockopt: { parameters: ["i32", "i32", "i32", "buffer", "buffer"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
});

export const SocketType = { STREAM: 1, DATAGRAM: 2, SEQPACKET: 5 } as const;
export const SOL_SOCKET = 1;
/** `sun_path` less its final NUL. */
export const MAX_SOCKET_PATH_BYTES = 107;

const AF_UNIX = 1;
const PATH_OFFSET = 2;
const SHUT_RD = 0;
const SO_PASSCRED = 16;
const SO_PEERCRED = 17;
const FLAGS = Open.NONBLOCK | Open.CLOSE_ON_EXEC;
const BACKLOG = 4096;

/** Who is at the other end, as the kernel says. The pid is 0 for a process outside our pid namespace. */
export interface Credentials {
  pid: number;
  uid: number;
}

/** Makes a socket and applies `attach` to it. A path that starts with `@` is abstract. */
function withAddress(
  path: string,
  type: number,
  attach: (fd: number, address: Uint8Array<ArrayBuffer>) => number,
): number {
  const name = new TextEncoder().encode(path);
  if (name.length > MAX_SOCKET_PATH_BYTES) return -Errno.ENAMETOOLONG;
  const address = new Uint8Array(PATH_OFFSET + name.length);
  address[0] = AF_UNIX;
  address.set(name, PATH_OFFSET);
  if (path.startsWith("@")) address[PATH_OFFSET] = 0;
  const fd = orErrno(client().socket(AF_UNIX, type | FLAGS, 0));
  if (fd < 0) return fd;
  const result = uninterrupted(() => attach(fd, address));
  if (result < 0) close(fd);
  return result < 0 ? result : fd;
}

/** A connected, non-blocking socket. EAGAIN means that the listener's backlog is full. */
export function connect(path: string, type: number = SocketType.STREAM): number {
  return withAddress(path, type, (fd, address) => client().connect(fd, address, address.length));
}

/** A bound, non-blocking socket. */
export function bind(path: string, type: number): number {
  return withAddress(path, type, (fd, address) => server().bind(fd, address, address.length));
}

/** Two non-blocking sockets that carry whole messages to each other, or a negative errno. */
export function socketPair(): [number, number] | number {
  const fds = new Int32Array(2);
  return orErrno(server().socketpair(AF_UNIX, SocketType.SEQPACKET | FLAGS, 0, fds)) || [fds[0]!, fds[1]!];
}

export function listen(fd: number): number {
  return orErrno(server().listen(fd, BACKLOG));
}

/** The next connection, non-blocking. */
export function accept(listener: number): number {
  return uninterrupted(() => server().accept4(listener, null, null, FLAGS));
}

/** Makes the peer's sends fail from now on. What it has sent can still be read. */
export function refuseInput(fd: number): void {
  server().shutdown(fd, SHUT_RD);
}

/** The peer of a connected socket. A uid above 2^31 comes as a negative number, as entries keep it. */
export function peerCredentials(fd: number): Credentials {
  const ucred = new Int32Array([0, -1, -1]);
  server().getsockopt(fd, SOL_SOCKET, SO_PEERCRED, ucred, new Uint32Array([ucred.byteLength]));
  return { pid: ucred[0]!, uid: ucred[1]! };
}

export function setSocketOption(fd: number, option: number, value: number): number {
  return orErrno(server().setsockopt(fd, SOL_SOCKET, option, new Int32Array([value]), 4));
}

/** Has the kernel attach the sender's credentials to each datagram. */
export function passCredentials(fd: number): number {
  return setSocketOption(fd, SO_PASSCRED, 1);
}

/** The path that a socket is bound to, or "". */
export function boundPath(fd: number): string {
  const address = new Uint8Array(PATH_OFFSET + MAX_SOCKET_PATH_BYTES + 2);
  server().getsockname(fd, address, new Uint32Array([address.length - 1]));
  return new TextDecoder().decode(address.subarray(PATH_OFFSET, address.indexOf(0, PATH_OFFSET)));
}

/** Whether some process may be serving `path`. Only a missing or abandoned socket is sure not to be. */
export function isServed(path: string, type: number = SocketType.STREAM): boolean {
  const fd = connect(path, type);
  close(fd);
  return fd !== -Errno.ENOENT && fd !== -Errno.ECONNREFUSED && fd !== -Errno.ENOTDIR;
}
