import { read } from "../../sys/fd.ts";
import { Ready } from "../../sys/poll.ts";
import { watchRemovals } from "../../sys/removals.ts";
import type { EventLoop, Timer } from "./event_loop.ts";

/** Long enough for an `rm -r` to finish, which would fail if the files came back under it. */
const SETTLE_MS = 500;
/** Where the system gives no inotify instance. */
const POLL_MS = 5000;
const EVENT_BYTES = 4096;

/** Calls `look` soon after the runtime folder, or a file in it, may have been removed. */
export function watchRuntimeDir(loop: EventLoop, runtimeDir: string, look: () => void): void {
  const poll = (): void => {
    look();
    loop.after(POLL_MS, poll);
  };
  const fd = watchRemovals(runtimeDir);
  if (fd < 0) return poll();
  const events = new Uint8Array(EVENT_BYTES);
  let timer: Timer | undefined;
  loop.watch(fd, Ready.READ, () => {
    read(fd, events);
    timer ??= loop.after(SETTLE_MS, () => {
      timer = undefined;
      look();
    });
  });
  // Something may have gone before the watch began.
  look();
}
