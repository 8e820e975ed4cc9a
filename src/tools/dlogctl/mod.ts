import { type Config, limiterKey, loadConfig, type RuleTarget } from "../../config/config.ts";
import { limit, MAX_LIMIT } from "../../config/value_types.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { usageError } from "../../model/errors.ts";
import { parsePriority, priorityLetter } from "../../model/priority.ts";
import { MAX_TAG_BYTES } from "../../model/raw_entry.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import { describeTarget } from "../../rules/rules.ts";
import { type Arguments, parseChoice } from "../shared/getopt.ts";
import { print, type Tool, warn } from "../shared/tool.ts";
import { whyIdle } from "./idle_rule.ts";
import { editRules, type Settings } from "./edit.ts";
import { allRules, bufferStatus, oneRule } from "./show.ts";

const MAX_PID = 2 ** 22;

const OPTIONS = {
  tag: { short: "t", value: "TAG", help: "choose the rule for this tag, or PREFIX* (default: *)" },
  priority: {
    short: "p",
    value: "PRIORITY",
    choices: ["V", "D", "I", "W", "E", "F"],
    help: "choose the rule for exactly this priority (default: *)",
  },
  pid: { value: "N", help: "choose the rule for this process instead" },
  get: { short: "g", help: "print the chosen rule, or all rules, and the buffers' status" },
  set: {
    short: "s",
    value: "LIMIT",
    choices: ["allow", "deny"],
    help: `allow, deny, or entries per minute and process, up to ${MAX_LIMIT}`,
  },
  clear: {
    short: "c",
    help: "remove the chosen dynamic rule, or all; with -b, the buffers' dynamic switches",
  },
  buffer: {
    short: "b",
    value: "BUFFER",
    choices: CORE_BUFFERS,
    help: `${CORE_BUFFERS.join(", ")}; repeatable (default: all four)`,
  },
  enable: { help: "turn the buffers on" },
  disable: { help: "turn the buffers off" },
  "enable-stdout": { help: "let redirected stdout and stderr into the buffers" },
  "disable-stdout": { help: "keep redirected stdout and stderr out of the buffers" },
} as const;

type CtlArguments = Arguments<keyof typeof OPTIONS>;
type Change = (settings: Settings) => void;

const SWITCHES = [
  { on: "enable", off: "disable", prefix: "enable_" },
  { on: "enable-stdout", off: "disable-stdout", prefix: "stdout_enable_" },
] as const;

function chosenTarget(args: CtlArguments): RuleTarget | undefined {
  const pid = args.integer("pid", 1, MAX_PID);
  if (!args.has("tag") && !args.has("priority")) return pid === undefined ? undefined : { pid };
  if (pid !== undefined) throw usageError("a rule is for a pid, or for a tag and priority, but not for both");
  const [tag = "*", level = "*"] = [args.text("tag"), args.text("priority")];
  if (new TextEncoder().encode(tag).length > MAX_TAG_BYTES) {
    throw usageError(`a tag has at most ${MAX_TAG_BYTES} bytes`);
  }
  if (level === "*") return { tag, priority: level };
  const priority = parsePriority(level);
  if (priority === undefined) throw usageError(`--priority takes * or one of V D I W E F, not '${level}'`);
  return { tag, priority: priorityLetter(priority) };
}

function chosenBuffers(args: CtlArguments): readonly CoreBufferName[] {
  const names = args.all("buffer").flatMap((list) => list.split(","))
    .map((name) => parseChoice("--buffer", name, [...CORE_BUFFERS, "all"]));
  return CORE_BUFFERS.filter((name) => names.length === 0 || names.includes("all") || names.includes(name));
}

function setting(text: string, target: RuleTarget = { tag: "*", priority: "*" }): Change {
  try {
    limit(text);
  } catch {
    throw usageError(`--set takes allow, deny or a number up to ${MAX_LIMIT}, not '${text}'`);
  }
  return (settings) => settings.set(limiterKey(target), text.toLowerCase());
}

function clearing(target: RuleTarget | undefined, buffers: readonly CoreBufferName[]): Change {
  const keys = SWITCHES.flatMap(({ prefix }) => buffers.map((buffer) => prefix + buffer));
  if (target !== undefined) keys.push(limiterKey(target));
  return (settings) => {
    for (const key of settings.keys()) {
      if (keys.length === 0 ? key.startsWith("limiter|") : keys.includes(key)) settings.delete(key);
    }
  };
}

function switching(args: CtlArguments, buffers: readonly CoreBufferName[]): Change[] {
  return SWITCHES.filter(({ on, off }) => args.has(on) || args.has(off)).map(({ on, off, prefix }) => {
    if (args.has(on) && args.has(off)) throw usageError(`--${on} and --${off} contradict each other`);
    return (settings) => buffers.forEach((buffer) => settings.set(prefix + buffer, args.has(on) ? "1" : "0"));
  });
}

/** What the command line asks to change. An option that nothing would use is an error, not a surprise. */
function changesOf(args: CtlArguments, target: RuleTarget | undefined): Change[] {
  const buffers = chosenBuffers(args);
  const value = args.text("set");
  const changes = switching(args, buffers);
  if (value !== undefined && args.has("clear")) throw usageError("--set and --clear contradict each other");
  if (value !== undefined && args.has("buffer") && changes.length === 0) {
    throw usageError("a rule holds for every buffer, so --set takes no --buffer");
  }
  if (target !== undefined && value === undefined && !args.has("clear") && !args.has("get")) {
    throw usageError("say what to do with the rule: --get, --set or --clear");
  }
  const clearsSwitches = args.has("buffer") && changes.length === 0;
  if (value !== undefined) changes.push(setting(value, target));
  if (args.has("clear")) changes.push(clearing(target, clearsSwitches ? buffers : []));
  if (changes.length > 0 || args.has("get")) return changes;
  throw usageError("say what to do: --get, --set, --clear, --enable or --disable");
}

function show(config: Config, target: RuleTarget | undefined, buffers: readonly CoreBufferName[]): void {
  const live = new LiveRules(config);
  const rules = live.current();
  if (live.damage !== undefined) warn("dlogctl", `${live.damage}; showing the last good rules`);
  const limits = target ? oneRule(rules, live.shares(), target) : allRules(config, rules, live.shares());
  print([...limits, "", ...bufferStatus(rules, buffers), ""].join("\n"));
}

function warnIfNotSet(config: Config, target: RuleTarget): void {
  const origin = new LiveRules(config).current().limits.get(limiterKey(target))?.origin;
  if (origin === "dynamic") return;
  const remedy = origin === "static" ? "hide the static one with -s allow" : "-g lists the rules";
  warn("dlogctl", `there is no dynamic rule for ${describeTarget(target)} to clear; ${remedy}`);
}

function run(args: CtlArguments): void {
  if (args.operands.length > 0) throw usageError(`unexpected '${args.operands[0]}': choose a tag with -t`);
  const target = chosenTarget(args);
  const changes = changesOf(args, target);
  const config = loadConfig();
  if (config.errors.length > 0) warn("dlogctl", `${config.errors[0]} (going on without it)`);
  if (args.has("clear") && target !== undefined) warnIfNotSet(config, target);
  if (changes.length > 0) editRules(config, (settings) => changes.forEach((change) => change(settings)));
  const idle = args.has("set") && target !== undefined
    ? whyIdle(new LiveRules(config).current(), target)
    : undefined;
  if (idle !== undefined) warn("dlogctl", `the rule is set, but ${idle}`);
  if (args.has("get")) show(config, target, chosenBuffers(args));
}

export const dlogctl: Tool<typeof OPTIONS> = {
  name: "dlogctl",
  summary: "limit or silence programs that log, while they run",
  usage: [
    "[-t TAG] [-p PRIORITY] -g | -s LIMIT | -c",
    "--pid N -g | -s LIMIT | -c",
    "[-b BUFFER ...] --enable | --disable | --enable-stdout | --disable-stdout",
  ],
  options: OPTIONS,
  notes: [
    "Running programs obey within a second. A dynamic rule hides the static one, from dlog.conf, for the same " +
    "tag and priority. An entry follows the first rule found for: its tag and priority, its tag, the same for each PREFIX* from the longest, its priority, *:*.",
  ],
  examples: [
    ["dlogctl -t NOISY -s deny", "silence a tag"],
    ["dlogctl -t NOISY -c", "undo that"],
    ["dlogctl -t 'Wifi*' -p D -s deny", "drop the debug entries of every tag that starts with Wifi"],
    ["dlogctl --pid 4242 -s 100", "let one process log 100 entries a minute"],
    ["dlogctl -b radio --disable", "turn a buffer off"],
    ["dlogctl -g", "list the rules and the buffers' status"],
  ],
  run,
};
