import { printable } from "../../model/errors.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { STDERR, write } from "../../sys/fd.ts";
import { poll, Ready } from "../../sys/poll.ts";

const REPEAT_AFTER_MS = 60_000;
const MAX_TOPICS = 256;
const lastSaidMs = new Map<string, number>();

/** Writes a line to stderr, at most once a minute for each topic, so that a lasting fault cannot flood it. */
export function warn(message: string, topic: string = message): void {
  const nowMs = monotonicMs();
  if (nowMs - (lastSaidMs.get(topic) ?? -Infinity) < REPEAT_AFTER_MS) return;
  const [oldestTopic = topic] = lastSaidMs.keys();
  if (lastSaidMs.size >= MAX_TOPICS) lastSaidMs.delete(oldestTopic);
  lastSaidMs.set(topic, nowMs);
  // Nobody reading stderr is no reason to stop taking entries.
  if (poll([[STDERR, Ready.WRITE]], 0)[0] !== Ready.WRITE) return;
  write(STDERR, new TextEncoder().encode(`dlog_logger: ${printable(message)}\n`));
}
