// The runtime has 32 threads for blocking calls, so all of a program's readers wait in one call.
import { monotonicMs } from "../sys/clock.ts";
import { close, read } from "../sys/fd.ts";
import { createWaker, type Interest, poll, pollInBackground, Ready, wake } from "../sys/poll.ts";
import { check } from "../sys/system_error.ts";

/** A wait in progress. Its descriptors must stay open until `ended` resolves. */
export interface SharedWait {
  readonly ended: Promise<void>;
  /** Makes it end soon. */
  cancel(): void;
}

interface Waiter {
  interests: readonly Interest[];
  deadlineMs: number;
  resolve(): void;
}

const waiters = new Set<Waiter>();
/** Open while anybody waits. */
let waker = -1;

function allInterests(): Interest[] {
  return [...waiters].flatMap(({ interests }) => interests);
}

function endWaits(): void {
  const interests = allInterests();
  const events = poll(interests, 0);
  const ready = new Set(interests.filter((_, index) => events[index] !== 0));
  const nowMs = monotonicMs();
  for (const waiter of waiters) {
    if (waiter.deadlineMs > nowMs && !waiter.interests.some((interest) => ready.has(interest))) continue;
    waiters.delete(waiter);
    waiter.resolve();
  }
}

async function serve(): Promise<void> {
  while (waiters.size > 0) {
    const deadlineMs = [...waiters].reduce((first, { deadlineMs }) => Math.min(first, deadlineMs), Infinity);
    await pollInBackground([[waker, Ready.READ], ...allInterests()], deadlineMs - monotonicMs());
    read(waker, new Uint8Array(8));
    endWaits();
  }
  close(waker);
  waker = -1;
}

/** Waits for one of the events, or for the timeout, while the event loop goes on. */
export function startWait(interests: readonly Interest[], timeoutMs: number): SharedWait {
  const isServed = waker >= 0;
  if (!isServed) waker = check(createWaker(), "create an eventfd");
  const { promise: ended, resolve } = Promise.withResolvers<void>();
  const waiter = {
    interests: interests.filter(([fd]) => fd >= 0),
    deadlineMs: monotonicMs() + timeoutMs,
    resolve,
  };
  waiters.add(waiter);
  if (isServed) wake(waker);
  else void serve();
  return {
    ended,
    cancel: () => {
      waiter.deadlineMs = 0;
      if (waiters.has(waiter)) wake(waker);
    },
  };
}
