import type { LayoutName } from "../log/layout_names.ts";

/** A text layout. The fields in braces are those of `template.ts`. */
export interface Layout {
  /** Before each line of the message. */
  readonly prefix: string;
  /** After each line, before its line feed. */
  readonly suffix?: string;
  /** Whether the prefix and suffix stand once, around the whole message. */
  readonly once?: boolean;
}

const SENDER = "{uid}P{pid}, T{tid}";

/** DLog's layouts. */
export const LAYOUTS: Readonly<Record<Exclude<LayoutName, "json">, Layout>> = {
  brief: { prefix: "{p}/{tag}({uid}{pid}): " },
  tag: { prefix: "{p}/{tag}: " },
  process: { prefix: "{p}({uid}{pid}) ", suffix: "  ({bare_tag})" },
  thread: { prefix: `{p}(${SENDER}) ` },
  raw: { prefix: "" },
  time: { prefix: "{time}{tz} {p}/{tag}({uid}{pid}): " },
  threadtime: { prefix: `{time}{tz} {p}/{tag}(${SENDER}): ` },
  kerneltime: { prefix: `{uptime}{tz} {p}/{tag}(${SENDER}): ` },
  long: { prefix: `[ {time} {p}/{tag} ${SENDER}]\n`, suffix: "\n", once: true },
  recv_realtime: { prefix: `{recv_time} {p}/{tag}(${SENDER}): ` },
  rwtime: { prefix: `{date} [{uptime}] {p}/{tag}(${SENDER}): ` },
};

/** What `-v` takes besides a layout. */
export const MODIFIERS = ["usec", "nsec", "year", "UTC", "epoch", "monotonic", "uid", "unescaped"] as const;
export type Modifier = (typeof MODIFIERS)[number];
