import type { Config } from "../../config/config.ts";
import { Step } from "../../model/entry_source.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { ToolQuery } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { poll } from "../../sys/poll.ts";

/** Starts a query that shows every priority, in whatever order is cheapest. */
export function startUnsorted(config: Config, query: ToolQuery): RunningQuery {
  return new RunningQuery(config, { ...query, filter: "*:V", sortSize: 0 });
}

/** Visits the stored entries that match. Returns the query's warning, if it has one. */
export function forEachStored(
  config: Config,
  query: ToolQuery,
  visit: (entry: RawEntry) => void,
): string | undefined {
  const running = startUnsorted(config, { ...query, mode: "dump" });
  try {
    for (let step = running.advance(); step !== Step.END; step = running.advance()) {
      if (step === Step.ENTRY) visit(running.entry);
      if (step !== Step.WAIT) continue;
      const { interests, timeoutMs } = running.nextWait();
      poll(interests, timeoutMs);
    }
    return running.warning;
  } finally {
    running.close();
  }
}
