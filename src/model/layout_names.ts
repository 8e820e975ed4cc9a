/** The layouts that tools parse. */
export const LAYOUT_NAMES = [
  "brief",
  "tag",
  "process",
  "thread",
  "raw",
  "time",
  "threadtime",
  "kerneltime",
  "long",
  "recv_realtime",
  "rwtime",
  "json",
] as const;

export type LayoutName = (typeof LAYOUT_NAMES)[number];

/** What `-v` and `util_default_format` can name. `pretty` is for people, and cannot be read back. */
export const DISPLAY_NAMES = [...LAYOUT_NAMES, "pretty"] as const;

export type DisplayName = (typeof DISPLAY_NAMES)[number];
