/** What `-v` and `util_default_format` can name. */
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
