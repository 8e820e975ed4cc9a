import type { BufferUsage } from "../../backends/backend.ts";
import { openReader } from "../../backends/readers.ts";
import type { Config } from "../../config/config.ts";
import { bufferId } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { forEachBuffer } from "../../query/buffers.ts";
import type { Query } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { poll } from "../../sys/poll.ts";
import { warnOfUnparsed } from "../shared/saved_files.ts";
import { Counts } from "./counts.ts";

/** One pass over what is stored. */
export interface Survey {
  counts: Counts;
  /** By buffer number. Empty for saved logs. */
  usage: Map<number, BufferUsage>;
}

/** Starts a query for every entry, in whatever order is cheapest. */
export function startQuery(config: Config, query: Query): RunningQuery {
  return new RunningQuery(config, { ...query, sortSize: 0 }, { shows: () => true });
}

function count(config: Config, query: Query, counts: Counts): void {
  const running = startQuery(config, { ...query, mode: "dump" });
  try {
    for (let step = running.advance(); step !== Step.END; step = running.advance()) {
      if (step === Step.ENTRY) counts.add(running.entry);
      if (step !== Step.WAIT) continue;
      const { interests, timeoutMs } = running.nextWait();
      poll(interests, timeoutMs);
    }
  } finally {
    running.close();
  }
}

export function surveyFiles(config: Config, files: readonly string[]): Survey {
  const counts = new Counts(true);
  for (const file of files) count(config, { file, onUnparsed: warnOfUnparsed("dlogmetrics") }, counts);
  return { counts, usage: new Map() };
}

export function surveyBuffers(config: Config, buffers: Query["buffers"]): Survey {
  const survey = { counts: new Counts(false), usage: new Map() };
  const backend = openReader(config);
  forEachBuffer(backend, buffers, (name) => survey.usage.set(bufferId(name), backend.usage(name)));
  count(config, { buffers }, survey.counts);
  return survey;
}
