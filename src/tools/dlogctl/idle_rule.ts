import type { RuleTarget } from "../../config/config.ts";
import { CORE_BUFFERS } from "../../model/buffer.ts";
import { prefixOf, type Rules } from "../../rules/rules.ts";
import { isAlive } from "../../sys/liveness.ts";

/** Why a rule for the target will not do what it seems to, if so. */
export function whyIdle(rules: Rules, target: RuleTarget): string | undefined {
  if (!CORE_BUFFERS.some((buffer) => rules.isEnabled(buffer) && rules.isLimited(buffer))) {
    return "every buffer that it applies to is switched off; see 'dlogctl -g'";
  }
  if ("pid" in target) return isAlive(target.pid) ? undefined : `no process has the pid ${target.pid}`;
  const { tag, priority } = target;
  if (!"VDIWEF*".includes(priority)) return `no entry has the priority ${priority}`;
  if ("VD".includes(priority) && !rules.get("debugmode")) return "debugmode=0 already drops V and D";
  if (/:[VDIWEFS*]$/.test(tag)) return `'${tag}' is taken as a tag; give the priority with -p`;
  if (tag !== "*" && /[*?]|^\^/.test(prefixOf(tag) ?? tag)) {
    return `'${tag}' is no pattern: only a * at the end stands for other characters`;
  }
  return /[,|]/.test(tag) ? `'${tag}' is taken as one tag; set a rule for each` : undefined;
}
