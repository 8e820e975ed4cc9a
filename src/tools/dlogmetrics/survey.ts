import type { BufferUsage } from "../../backends/backend.ts";
import { openReader } from "../../backends/readers.ts";
import type { Config } from "../../config/config.ts";
import { bufferId } from "../../model/buffer.ts";
import { forEachBuffer } from "../../query/buffers.ts";
import type { ToolQuery } from "../../query/query.ts";
import { warnOfUnparsed } from "../shared/saved_files.ts";
import { forEachStored } from "../shared/stored_entries.ts";
import { Counts } from "./counts.ts";

/** One pass over what is stored. */
export interface Survey {
  counts: Counts;
  /** By buffer number. Empty for saved logs. */
  usage: Map<number, BufferUsage>;
  /** Why the query cannot find what it asks for. */
  warning?: string | undefined;
}

export function surveyFiles(config: Config, query: ToolQuery, files: readonly string[]): Survey {
  const counts = new Counts(true);
  const onUnparsed = warnOfUnparsed("dlogmetrics");
  const warnings = files.map((file) =>
    forEachStored(config, { ...query, file, onUnparsed }, (entry) => counts.add(entry))
  );
  return { counts, usage: new Map(), warning: warnings.find((warning) => warning !== undefined) };
}

export function surveyBuffers(config: Config, query: ToolQuery): Survey {
  const [counts, usage] = [new Counts(false), new Map()];
  const backend = openReader(config);
  forEachBuffer(backend, query.buffers, (name) => usage.set(bufferId(name), backend.usage(name)));
  return { counts, usage, warning: forEachStored(config, query, (entry) => counts.add(entry)) };
}
