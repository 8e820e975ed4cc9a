import type { BufferName } from "../model/buffer.ts";
import type { TimestampName } from "../model/timestamp.ts";

/** Which entries a reader gets: the stored ones and then new ones, only new ones, or only stored ones. */
export type ReadMode = "continuous" | "monitor" | "dump";

/**
 * What to read. Every field is optional. A loss notice is left out only if none of the entries that it
 * stands for could have been read, or by name, as in `"DLOG:S"`.
 */
export interface Query {
  /** Default: main, system and apps. `"all"` is every buffer that exists. */
  buffers?: readonly BufferName[] | "all" | undefined;
  /** Saved logs to read instead of the buffers, or `-` for stdin. Several are merged by time. Each keeps its order unless `sortBy` is given. */
  file?: string | readonly string[] | undefined;
  /** Is told how many lines of a saved log were in no known layout. They come as entries tagged `UNPARSED`. */
  onUnparsed?: ((file: string, lines: number) => void) | undefined;
  /** A boot on disk: -1 for the one before, or an id. With 0, this boot's files come before the live log. */
  boot?: number | string | undefined;
  /** Default: `"continuous"`. */
  mode?: ReadMode | undefined;
  /** Filterspecs as dlogutil takes them, such as `"net:W *:S"`. Default: `"*:D"`. */
  filter?: string | undefined;
  /** Tags to show, taken literally. */
  tags?: readonly string[] | undefined;
  /** Only entries that match this, such as `"tag:net level:warn -timeout"`. It lifts the default filter. */
  query?: string | undefined;
  /** Only the entries of programs with these names. Only the pipe backend knows names. */
  names?: readonly string[] | undefined;
  /** Only this process's entries. */
  pid?: number | undefined;
  /** Only this thread's entries. */
  tid?: number | undefined;
  /** Only this user's entries. */
  uid?: number | undefined;
  /** Only entries whose message matches. */
  regex?: RegExp | undefined;
  /** Also so many entries before each that `query` and `regex` match, among those that the other fields choose. */
  before?: number | undefined;
  /** Also so many entries after each. */
  after?: number | undefined;
  /**
   * Start after this position, which an earlier reader gave, or `""` for a first start. A reader has a position only
   * if this is set, and then it does not sort.
   */
  position?: string | undefined;
  /** Only entries sent at or after this time. */
  since?: Date | undefined;
  /** Only entries sent at or before this time. */
  until?: Date | undefined;
  /** Of the stored entries that match, only the newest so many. */
  tail?: number | undefined;
  /** End after so many entries. */
  maxCount?: number | undefined;
  /** Default: `sort_by` from the config, or the closest order that the buffers have. */
  sortBy?: TimestampName | "default" | undefined;
  /** How many entries may be held back for sorting; 0 turns sorting off. Default: `util_sorting_buffer_size`. */
  sortSize?: number | undefined;
}

/** A query with the conditions that only the tools' options give. */
export interface ToolQuery extends Query {
  pids?: readonly number[] | undefined;
  uids?: readonly number[] | undefined;
  /** A regular expression for the message, which ignores case unless it has a capital. */
  grep?: string | undefined;
}

/** Whether a query reads the running system, and not a saved log or an earlier boot. */
export function isLive({ file, boot = 0 }: Query): boolean {
  return file === undefined && boot === 0;
}
