import type { RawEntry, WallClock } from "../../../model/raw_entry.ts";
import { decodeFrame, NO_ENTRY } from "../../../protocol/native/frame.ts";
import { type Message, Request, type StreamLabel } from "../../../protocol/native/messages.ts";
import { applyLevel } from "../../../protocol/native/stream_level.ts";
import { decodeLine } from "../../../protocol/native/stream_line.ts";
import { decodeTizen3Entry } from "../../../protocol/tizen3/entry.ts";

/**
 * One protocol on a writer's pipe. A decoder keeps no state: the bytes of an unfinished entry come again with
 * the next read, which is what lets another daemon take the pipe over.
 */
export interface PipeDecoder {
  /** Whether the writer's end of the pipe blocks when it is full. */
  readonly blocksWriter: boolean;
  /** The tag of every entry, where the pipe does not carry tags. */
  readonly tag?: Uint8Array;
  /**
   * Fills `entry` from its bytes between `start` and `end`. The sender, `tag` and all four timestamps already have the
   * connection's and the batch's values. Returns the bytes used, or a `Decoded`. `isLast` says no more will come.
   */
  decode(entry: RawEntry, start: number, end: number, now: WallClock, isLast: boolean): number;
}

export const NATIVE: PipeDecoder = { blocksWriter: false, decode: decodeFrame };

/** These writers know only the monotonic clock, so their wall time comes from the daemon's pair of clocks. */
const TIZEN3: PipeDecoder = {
  blocksWriter: true,
  decode(entry: RawEntry, start: number, end: number, now: WallClock): number {
    const result = decodeTizen3Entry(entry, start, end);
    entry.deriveSentReal(now);
    return result;
  },
};

/** `isWanted` is asked about lines that can name their own level. */
export function streamDecoder(
  { priority, tag, levels }: StreamLabel,
  isWanted: (priority: number) => boolean = () => true,
): PipeDecoder {
  return {
    blocksWriter: true,
    tag,
    decode(entry, start, end, _now, isLast): number {
      const result = decodeLine(entry, start, end, priority, isLast);
      if (!levels || result <= 0 || entry.priority === NO_ENTRY) return result;
      applyLevel(entry);
      if (!isWanted(entry.priority)) entry.priority = NO_ENTRY;
      return result;
    },
  };
}

/** The decoder for a request on a write socket, or nothing if it asks for no pipe of entries. */
export function decoderFor({ request }: Message): PipeDecoder | undefined {
  return request === Request.PIPE ? NATIVE : request === Request.TIZEN3_PIPE ? TIZEN3 : undefined;
}
