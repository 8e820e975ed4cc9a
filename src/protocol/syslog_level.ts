import { Priority } from "../model/priority.ts";

const { FATAL, ERROR, WARN, INFO, DEBUG } = Priority;
/** For emerg, alert, crit, err, warning, notice, info and debug. */
const PRIORITIES = [FATAL, FATAL, FATAL, ERROR, WARN, INFO, INFO, DEBUG] as const;

/** The priority for a syslog or kernel level. The facility in the higher bits is ignored. */
export function priorityOfLevel(level: number): Priority {
  return PRIORITIES[level & 7]!;
}
