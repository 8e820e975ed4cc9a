import { DlogError } from "../../model/errors.ts";
import type { Job, Programs } from "../../services/adb/shell.ts";
import { dlogutil } from "../dlogutil/mod.ts";
import { logcat } from "../logcat/mod.ts";
import type { Tool } from "../shared/tool.ts";
import { runInChild } from "./child.ts";
import { runInProcess } from "./in_process.ts";
import { permit } from "./policy.ts";

export const SERVED_TOOLS = [logcat, dlogutil] as readonly Tool[];

/** How many commands may run at once: for one host, and for all. */
export const LIMITS = { light: { ofHost: 8, ofAll: 64 }, heavy: { ofHost: 2, ofAll: 8 } } as const;

const runningOfAll = { light: 0, heavy: 0 };

/** The reading tools, for one host. */
export function programsOfHost(allowsClear: boolean): Programs {
  const running = { light: 0, heavy: 0 };
  const run = async (tool: Tool, args: string[], job: Job): Promise<number> => {
    const { words, isHeavy } = permit(tool, args, allowsClear, job.logTags);
    const kind = isHeavy ? "heavy" : "light";
    const { ofHost, ofAll } = LIMITS[kind];
    if (running[kind] >= ofHost || runningOfAll[kind] >= ofAll) {
      throw new DlogError(
        "failed",
        `too many such commands are running: a host may have ${ofHost}, and all hosts ${ofAll}`,
      );
    }
    running[kind]++;
    runningOfAll[kind]++;
    try {
      return await (isHeavy ? runInChild : runInProcess)(tool, words, job);
    } finally {
      running[kind]--;
      runningOfAll[kind]--;
    }
  };
  return Object.fromEntries(
    SERVED_TOOLS.map((tool) => [tool.name, (args: string[], job: Job) => run(tool, args, job)]),
  );
}
