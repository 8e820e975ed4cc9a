import type { BufferName } from "../model/buffer.ts";
import type { TimestampName } from "../model/timestamp.ts";

/** Which entries a reader gets: the stored ones and then new ones, only new ones, or only stored ones. */
export type ReadMode = "continuous" | "monitor" | "dump";

/** What to read. Every field is optional. Loss notices pass every filter. */
export interface Query {
  /** Default: main, system and apps. `"all"` is every buffer that exists. */
  buffers?: readonly BufferName[] | "all" | undefined;
  /** Saved logs to read instead of the buffers, or `-` for stdin. Several are merged by time. Each keeps its order unless `sortBy` is given. */
  file?: string | readonly string[] | undefined;
  /** Is told how many lines of a saved log were in no known layout. They come as entries tagged `UNPARSED`. */
  onUnparsed?: ((file: string, lines: number) => void) | undefined;
  /** Default: `"continuous"`. */
  mode?: ReadMode | undefined;
  /** Filterspecs as dlogutil takes them, such as `"net:W *:S"`. Default: `"*:D"`. */
  filter?: string | undefined;
  /** Tags to show, taken literally. */
  tags?: readonly string[] | undefined;
  /** Only this process's entries. */
  pid?: number | undefined;
  /** Only this thread's entries. */
  tid?: number | undefined;
  /** Only this user's entries. */
  uid?: number | undefined;
  /** Only entries whose message matches. */
  regex?: RegExp | undefined;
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
