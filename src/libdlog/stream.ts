import { detectBackend } from "../backends/detect.ts";
import { ANSWER_TIMEOUT_MS } from "../backends/pipe/control.ts";
import { requestStream } from "../backends/pipe/stream.ts";
import type { Config } from "../config/config.ts";
import type { CoreBufferName } from "../model/buffer.ts";
import type { Priority } from "../model/priority.ts";
import { LiveRules } from "../rules/live_rules.ts";
import { Open, open } from "../sys/fd.ts";

export interface StreamSpec {
  buffer: CoreBufferName;
  priority: Priority;
  tag: string;
  /** Whether a line may name its own level. */
  levels?: boolean;
}

/**
 * A descriptor whose lines become entries, or a negative errno. While stdout logging is disabled the daemon drops
 * the lines, so that enabling it reaches running programs. If it is disabled and the daemon cannot be reached,
 * the descriptor discards what is written.
 */
export function openStream(config: Config, { buffer, priority, tag, levels }: StreamSpec): number {
  if (detectBackend(config) !== "null") {
    const timeoutMs = Math.max(ANSWER_TIMEOUT_MS, config.get("write_timeout_ms"));
    const stream = requestStream(config, buffer, priority, tag, timeoutMs, levels);
    if (stream >= 0 || new LiveRules(config).current().isStdoutEnabled(buffer)) return stream;
  }
  return open("/dev/null", Open.WRITE);
}
