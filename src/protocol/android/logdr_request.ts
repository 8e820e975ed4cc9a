import { ANDROID_BUFFERS } from "./buffers.ts";

/** More than this many entries are not held back for `tail`: the reader gets all that are stored. */
export const MAX_TAIL_ENTRIES = 131_072;

/** `(stream|dumpAndClose) [lids=0,3] [tail=N] [timeout=SECONDS] [start=SEC.NSEC] [pid=N]` */
export interface ReadRequest {
  follows: boolean;
  /** Android's numbers for the buffers, each once. */
  ids: number[];
  tail: number | undefined;
  pid: number | undefined;
  /** Only entries sent after this time. */
  start: { seconds: number; nanoseconds: number } | undefined;
  /** How long to wait at most for a buffer to be about to wrap, before sending anything. */
  wrapTimeoutMs: number | undefined;
}

/** As logd does, it takes any text: keys come in any order, unknown ones are ignored, and 0 means "not given". */
export function parseReadRequest(text: string): ReadRequest {
  const number = (key: string): number | undefined =>
    Number(new RegExp(` ${key}=(\\d{1,15})`).exec(text)?.[1]) || undefined;
  const listed = / lids=([\d,]*)/.exec(text)?.[1]?.match(/\d+/g)?.map(Number);
  const [, seconds = "0", fraction = ""] = / start=(\d{1,15})(?:\.(\d{1,9}))?/.exec(text) ?? [];
  const start = { seconds: Number(seconds), nanoseconds: Number(fraction.padEnd(9, "0")) };
  const hasStart = start.seconds > 0 || start.nanoseconds > 0;
  const [tail, timeoutSeconds] = [number("tail"), number("timeout")];
  return {
    follows: !text.startsWith("dumpAndClose"),
    ids: [...ANDROID_BUFFERS.keys()].filter((id) => listed?.includes(id) ?? true),
    tail: tail !== undefined && tail <= MAX_TAIL_ENTRIES ? tail : undefined,
    pid: number("pid"),
    start: hasStart ? start : undefined,
    wrapTimeoutMs: hasStart && timeoutSeconds !== undefined ? timeoutSeconds * 1000 : undefined,
  };
}
