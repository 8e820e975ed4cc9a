import { type Config, limiterKey, type LimiterRule, type RuleTarget } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { printable } from "../../model/errors.ts";
import type { QosShare } from "../../rules/rule_files.ts";
import { describeTarget, type Rules } from "../../rules/rules.ts";

const EVERYTHING: RuleTarget = { tag: "*", priority: "*" };

function line(perMinute: number, target: RuleTarget, note: string): string {
  const verdict = perMinute === Infinity
    ? "Unlimited"
    : perMinute === 0
    ? "Denied"
    : `${perMinute} per minute`;
  return printable(`${verdict} for ${describeTarget(target)} (${note})`);
}

function shareLine({ pid, entries, periodS }: QosShare): string {
  return `${entries} per ${periodS} s for pid ${pid} (QoS)`;
}

function staticLine(rules: Rules, rule: LimiterRule): string {
  const inForce = rules.limits.get(limiterKey(rule));
  const note = inForce?.origin === "static"
    ? ""
    : inForce
    ? ", hidden by a dynamic rule"
    : ", off: limiter=0";
  return line(rule.perMinute, rule, `static${note}`);
}

/** Every rule: the static ones, the dynamic ones, then the limits of QoS. */
export function allRules(config: Config, rules: Rules, shares: readonly QosShare[]): string[] {
  const key = limiterKey(EVERYTHING);
  const isDefault = !rules.limits.has(key) && !config.limiterRules.has(key);
  return [
    ...isDefault ? [line(Infinity, EVERYTHING, "static")] : [],
    ...[...config.limiterRules.values()].map((rule) => staticLine(rules, rule)),
    ...[...rules.limits.values()].filter(({ origin }) => origin === "dynamic")
      .map(({ rule }) => line(rule.perMinute, rule, "dynamic")),
    ...shares.map(shareLine),
  ];
}

/** What holds for one target, and from which wider rule if it has none of its own. */
export function oneRule(rules: Rules, shares: readonly QosShare[], target: RuleTarget): string[] {
  const { rule = { ...target, perMinute: Infinity }, origin = "static" } = rules.find(target) ?? {};
  const from = limiterKey(rule) === limiterKey(target) ? "" : `, from ${describeTarget(rule)}`;
  const own = shares.filter(({ pid }) => "pid" in target && pid === target.pid);
  return [line(rule.perMinute, target, origin + from), ...own.map(shareLine)];
}

/** The switches of stdout are listed only when one is off, so that the usual output is what scripts expect. */
export function bufferStatus(rules: Rules, buffers: readonly CoreBufferName[]): string[] {
  const section = (title: string, isOn: (buffer: CoreBufferName) => boolean): string[] => [
    title,
    ...buffers.map((buffer) => `* ${buffer}: ${isOn(buffer) ? "ENABLED" : "DISABLED"}`),
  ];
  const hasStdout = (buffer: CoreBufferName): boolean => rules.get(`stdout_enable_${buffer}`);
  return [
    ...section("Logging buffer status:", (buffer) => rules.isEnabled(buffer)),
    ...buffers.every(hasStdout) ? [] : ["", ...section("Stdout redirection status:", hasStdout)],
  ];
}
