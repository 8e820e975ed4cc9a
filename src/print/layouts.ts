import type { LayoutName } from "../model/layout_names.ts";

/** A text layout. The fields in braces are those of `template.ts`. */
export interface Layout {
  /** Before each line of the message. */
  readonly prefix: string;
  /** After each line, before its line feed. */
  readonly suffix?: string;
  /** Whether the prefix and suffix stand once, around the whole message. */
  readonly once?: boolean;
  /** Whether it is coloured as logcat colours: F is not bold, and the suffix is plain. */
  readonly android?: boolean;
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

const ANDROID_PROCESS = "{android_uid}{pid}";

/** logcat's layouts. */
export const ANDROID_LAYOUTS = {
  brief: { android: true, prefix: `{p}/{tag}(${ANDROID_PROCESS}): ` },
  long: {
    android: true,
    prefix: `[ {android_time} ${ANDROID_PROCESS}:{tid} {p}/{tag} ]\n`,
    suffix: "\n",
    once: true,
  },
  process: { android: true, prefix: `{p}(${ANDROID_PROCESS}) `, suffix: "  ({bare_tag})" },
  raw: { android: true, prefix: "" },
  tag: { android: true, prefix: "{p}/{tag}: " },
  thread: { android: true, prefix: `{p}(${ANDROID_PROCESS}:{tid}) ` },
  threadtime: { android: true, prefix: "{android_time} {android_uid_column}{pid} {tid} {p} {tag}: " },
  time: { android: true, prefix: `{android_time} {p}/{tag}(${ANDROID_PROCESS}): ` },
} as const satisfies Record<string, Layout>;

const TEXT_MODIFIERS = ["usec", "nsec", "year", "UTC", "epoch", "monotonic", "uid", "unescaped"] as const;
/** What dlogutil's `-v` takes besides a layout. */
export const MODIFIERS = [...TEXT_MODIFIERS, "compact"] as const;
/** What logcat's `-v` takes besides a layout and `color`. */
export const ANDROID_MODIFIERS = [...TEXT_MODIFIERS, "zone", "printable", "descriptive"] as const;
export type Modifier = (typeof ANDROID_MODIFIERS | typeof MODIFIERS)[number];
