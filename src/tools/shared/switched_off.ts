import type { Config } from "../../config/config.ts";
import { CORE_BUFFERS, DEFAULT_BUFFERS, isCoreBuffer } from "../../model/buffer.ts";
import { isLive, type Query } from "../../query/query.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import { warn } from "./tool.ts";

/** Says so if no program can log to any of the buffers that a query reads. */
export function warnIfSwitchedOff(
  toolName: string,
  config: Config,
  query: Query,
): void {
  const { buffers = DEFAULT_BUFFERS } = query;
  const names = (buffers === "all" ? CORE_BUFFERS : buffers).filter(isCoreBuffer);
  if (!isLive(query) || names.length === 0) return;
  const rules = new LiveRules(config).current();
  if (names.some((name) => rules.isEnabled(name))) return;
  const switches = new Set(names.map((name) => `${rules.switchOf(name)}=0`));
  warn(toolName, `logging is switched off (${[...switches].join(", ")}); turn it on with 'dlogctl --enable'`);
}
