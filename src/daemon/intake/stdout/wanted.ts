import { Priority, priorityLetter } from "../../../model/priority.ts";
import type { StreamLabel } from "../../../protocol/native/messages.ts";
import type { Rules } from "../../../rules/rules.ts";
import type { PipeState } from "../../loop/service_manager.ts";

/** Whether the rules let a stream's lines in. No library stands between a program and its output to ask them. */
export function isWanted(
  rules: Rules,
  { buffer, peer: { pid } }: PipeState,
  { priority, tag }: StreamLabel,
): boolean {
  if (!rules.isStdoutEnabled(buffer) || (priority < Priority.INFO && !rules.get("debugmode"))) return false;
  if (rules.limits.size === 0 || !rules.isLimited(buffer)) return true;
  const targets = [{ tag: new TextDecoder().decode(tag), priority: priorityLetter(priority) }, { pid }];
  return targets.every((target) => rules.find(target)?.rule.perMinute !== 0);
}
