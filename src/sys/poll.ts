import { monotonicMs, sleep } from "./clock.ts";
import { Errno } from "./errno.ts";
import { read, write } from "./fd.ts";
import { bindLibc, orErrno } from "./libc.ts";

const libc = bindLibc({ poll: { parameters: ["buffer", "u32", "i32"], result: "i32" } });
const background = bindLibc({
  poll: { parameters: ["buffer", "u32", "i32"], result: "i32", nonblocking: true },
  eventfd: { parameters: ["u32", "i32"], result: "i32" },
});

/** Event bits, shared by poll(2) and epoll(7). Errors and hang-ups are reported unasked. */
export const Ready = { NONE: 0, READ: 0x1, WRITE: 0x4, ERROR: 0x8, HANG_UP: 0x10 } as const;

/** A descriptor and the events to wait for. A negative descriptor is ignored. */
export type Interest = readonly [fd: number, events: number];

/** Timeouts may be `Infinity` or fractional. The kernel takes whole milliseconds, and -1 for no limit. */
export function kernelTimeout(timeoutMs: number): number {
  return timeoutMs > 0x7fffffff ? -1 : Math.max(0, Math.ceil(timeoutMs));
}

// struct pollfd is an i32 descriptor, then i16 events and i16 revents.
function pack(interests: readonly Interest[]): Int32Array<ArrayBuffer> {
  return new Int32Array(interests.flat());
}

/** Blocks the thread. Returns each interest's events: all zero after a timeout or a signal. */
export function poll(interests: readonly Interest[], timeoutMs: number): number[] {
  const packed = pack(interests);
  libc().poll(packed, interests.length, kernelTimeout(timeoutMs));
  return interests.map((_, index) => packed[index * 2 + 1]! >>> 16);
}

/** Waits on another thread, so that the event loop goes on. */
export async function pollInBackground(interests: readonly Interest[], timeoutMs: number): Promise<void> {
  await background().poll(pack(interests), interests.length, kernelTimeout(timeoutMs));
}

const EFD_NONBLOCK_CLOEXEC = 0o2004000;
const ONE = new Uint8Array([1, 0, 0, 0, 0, 0, 0, 0]);

/** An eventfd that {@link wake} makes readable, to end a wait early. Reading eight bytes resets it. */
export function createWaker(): number {
  return orErrno(background().eventfd(0, EFD_NONBLOCK_CLOEXEC));
}

export function wake(waker: number): void {
  write(waker, ONE);
}

/** Writes every byte, waiting where somebody made the descriptor non-blocking. Returns 0 or a negative errno. */
export function writeAll(fd: number, bytes: Uint8Array): number {
  for (let done = 0; done < bytes.length;) {
    const result = write(fd, bytes.subarray(done));
    if (result === -Errno.EAGAIN) poll([[fd, Ready.WRITE]], Infinity);
    else if (result < 0) return result;
    else done += result;
  }
  return 0;
}

/** One read that waits for input, even where somebody made the descriptor non-blocking. */
export function readWaiting(fd: number, into: Uint8Array): number {
  return repeatWhileBusy(() => read(fd, into), () => waitFor(fd, Ready.READ, Infinity));
}

/** Repeats a call for as long as it returns EAGAIN and `wait`, which should block for a while, returns true. */
export function repeatWhileBusy(call: () => number, wait: () => boolean): number {
  let result = call();
  while (result === -Errno.EAGAIN && wait()) result = call();
  return result;
}

/** A `wait` for what cannot be polled: sleeps a millisecond, unless the deadline is nearer than that. */
export function napBefore(deadlineMs: number): boolean {
  if (monotonicMs() + 1 >= deadlineMs) return false;
  sleep(1);
  return true;
}

/** Waits for an event, and returns false without waiting once the deadline is less than a millisecond away. */
export function waitFor(fd: number, events: number, deadlineMs: number): boolean {
  const leftMs = Math.floor(deadlineMs - monotonicMs());
  if (leftMs <= 0) return false;
  poll([[fd, events]], leftMs);
  return true;
}
