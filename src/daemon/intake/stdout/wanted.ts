import { Priority, priorityLetter } from "../../../model/priority.ts";
import type { StreamLabel } from "../../../protocol/native/messages.ts";
import type { Rules } from "../../../rules/rules.ts";
import type { PipeState } from "../../loop/service_manager.ts";

/** Which of a stream's lines the rules let in. No library stands between a program and its output to ask them. */
export class WantedLines {
  readonly #state: PipeState;
  readonly #label: StreamLabel;
  #rules: Rules | undefined;
  #byPriority: boolean[] = [];

  constructor(state: PipeState, label: StreamLabel) {
    this.#state = state;
    this.#label = label;
  }

  /** Takes up the rules in force. Returns whether they want any line. */
  update(rules: Rules): boolean {
    if (rules !== this.#rules) {
      this.#byPriority = Array.from(
        { length: Priority.SILENT + 1 },
        (_, priority) => this.#decide(rules, priority),
      );
      this.#rules = rules;
    }
    return this.#label.levels ? this.#byPriority.includes(true) : this.has(this.#label.priority);
  }

  readonly has = (priority: number): boolean => this.#byPriority[priority] ?? true;

  #decide(rules: Rules, priority: number): boolean {
    const { buffer, peer: { pid } } = this.#state;
    if (!rules.isStdoutEnabled(buffer) || (priority < Priority.INFO && !rules.get("debugmode"))) return false;
    if (rules.limits.size === 0 || !rules.isLimited(buffer)) return true;
    const targets = [{ tag: new TextDecoder().decode(this.#label.tag), priority: priorityLetter(priority) }, {
      pid,
    }];
    return targets.every((target) => rules.find(target)?.rule.perMinute !== 0);
  }
}
