import { Open } from "./fd.ts";
import { bindHotLibc, IS_X86_64, orErrno } from "./libc.ts";
import { kernelTimeout } from "./poll.ts";
import { check } from "./system_error.ts";

const libc = bindHotLibc({
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "buffer", "i32", "i32"], result: "i32" },
});

// struct epoll_event is packed on x86_64 alone.
const EVENT_WORDS = IS_X86_64 ? 3 : 4;
const DATA_WORD = IS_X86_64 ? 1 : 2;
const Operation = { ADD: 1, DELETE: 2, MODIFY: 3 } as const;

/** A level-triggered epoll instance. */
export class Epoll {
  /** Readable while any watched descriptor is ready. */
  readonly fd: number = check(orErrno(libc().epoll_create1(Open.CLOSE_ON_EXEC)), "create an epoll instance");
  readonly #request = new Int32Array(EVENT_WORDS);
  readonly #ready: Int32Array<ArrayBuffer>;

  constructor(maxEvents: number) {
    this.#ready = new Int32Array(maxEvents * EVENT_WORDS);
  }

  add(fd: number, events: number): number {
    return this.#control(Operation.ADD, fd, events);
  }

  modify(fd: number, events: number): number {
    return this.#control(Operation.MODIFY, fd, events);
  }

  delete(fd: number): number {
    return this.#control(Operation.DELETE, fd, 0);
  }

  /** Returns how many descriptors are ready: none after a timeout, and -1 after a signal. */
  wait(timeoutMs: number): number {
    const capacity = this.#ready.length / EVENT_WORDS;
    return libc().epoll_wait(this.fd, this.#ready, capacity, kernelTimeout(timeoutMs));
  }

  readyFd(index: number): number {
    return this.#ready[index * EVENT_WORDS + DATA_WORD]!;
  }

  readyEvents(index: number): number {
    return this.#ready[index * EVENT_WORDS]!;
  }

  #control(operation: number, fd: number, events: number): number {
    this.#request[0] = events;
    this.#request[DATA_WORD] = fd;
    return orErrno(libc().epoll_ctl(this.fd, operation, fd, this.#request));
  }
}
