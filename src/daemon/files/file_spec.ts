import type { FormatOptions } from "../../print/formatter.ts";
import type { Query } from "../../query/query.ts";
import type { EntryFilter } from "../../query/select.ts";
import type { RotationOptions } from "../../rotate/rotating_file.ts";

/** A persistent file, as one `dlog_logger_conf_ID` line describes it. */
export interface FileSpec {
  key: string;
  /** Names the buffers and their order. */
  query: Query;
  filter: EntryFilter;
  format: FormatOptions;
  output: RotationOptions;
}
