import type { BufferUsage } from "../../backends/backend.ts";
import { openReader } from "../../backends/readers.ts";
import type { Config } from "../../config/config.ts";
import { bufferId } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { forEachBuffer } from "../../query/buffers.ts";
import type { Query } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { poll } from "../../sys/poll.ts";
import { Census } from "./census.ts";

/** One pass over what is stored. */
export interface Survey {
  census: Census;
  /** By buffer number. Empty for saved logs. */
  usage: Map<number, BufferUsage>;
}

/** Every entry, in whatever order is cheapest. */
export function openCursor(config: Config, query: Query): RunningQuery {
  return new RunningQuery(config, { ...query, sortSize: 0 }, { shows: () => true });
}

function count(config: Config, query: Query, census: Census): void {
  const cursor = openCursor(config, { ...query, mode: "dump" });
  try {
    for (let step; (step = cursor.advance()) !== Step.END;) {
      if (step === Step.ENTRY) census.add(cursor.entry);
      if (step !== Step.WAIT) continue;
      const { interests, timeoutMs } = cursor.nextWait();
      poll(interests, timeoutMs);
    }
  } finally {
    cursor.close();
  }
}

export function surveyFiles(config: Config, files: readonly string[]): Survey {
  const census = new Census(true);
  for (const file of files) count(config, { file }, census);
  return { census, usage: new Map() };
}

export function surveyBuffers(config: Config, buffers: Query["buffers"]): Survey {
  const survey = { census: new Census(false), usage: new Map() };
  const backend = openReader(config);
  forEachBuffer(backend, buffers, (name) => survey.usage.set(bufferId(name), backend.usage(name)));
  count(config, { buffers }, survey.census);
  return survey;
}
