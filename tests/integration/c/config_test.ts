import { Config, loadConfig } from "../../../src/config/config.ts";
import { priorityLetter } from "../../../src/model/priority.ts";
import { Rules } from "../../../src/rules/rules.ts";
import { assert } from "../../support/assert.ts";
import { isEmulated, needsC, runC } from "../../support/c_build.ts";
import { testIf } from "../../support/needs.ts";
import { type Random, seededRandom } from "../../support/random.ts";
import { TestLog } from "../../support/test_log.ts";

const TAGS = ["a", "ab", "a*", "é", "a|b", "pid", ""];
const KEYS = [
  "plog",
  "ENABLE_main",
  "debugmode",
  "limiter",
  "limiter_apply_to_all_buffers",
  "enable_apps",
  "x",
  "",
];
const RULE_TAGS = [...TAGS, "*", "ab*", "\\x61", "\\u00e9", "\\x", "\\u00", "\\x00", "t".repeat(300)];
const LEVELS = ["*", "*", "D", "info", "", "7", "Q"];
const VALUES = [
  "0",
  "0",
  "1",
  "-1",
  "deny",
  "Allow",
  "off",
  "yes",
  "",
  "007",
  "9".repeat(30),
  "1x",
  "0 # no",
  "=",
];
const NOISE = ["", "", "", "", "", "", " ", "\t", "\u00a0", "\ufeff", "#", "|", "\0", "\ufffd"];

function randomConfig(random: Random) {
  const any = (choices: string[]) => choices[random(choices.length)];
  const key = () => random(3) === 0 ? any(KEYS) : `limiter|${any(RULE_TAGS)}|${any(LEVELS)}`;
  const line = () =>
    `${any(NOISE)}${key()}${any(NOISE)}=${any(VALUES)}${any(NOISE)}${any(["\n", "\r\n", "\r"])}`;
  return Array.from({ length: 12 }, line).join("");
}

testIf(needsC, "the C writer makes of any config file what the TypeScript parser does", async () => {
  await using log = new TestLog({ backend: "zero-copy", zero_copy_size: "1M" });
  const random = seededRandom(Number(Deno.env.get("SEED") ?? 1));
  const probes = TAGS.flatMap((tag) =>
    [[0, 3], [0, 4], [3, 4]].map(([id, priority]) => ({ tag, id, priority }))
  );
  const input = probes
    .map(({ tag, id, priority }) =>
      `plain ${id} ${priority} 1 x${new TextEncoder().encode(tag).toHex()} x\n`
    );
  Deno.mkdirSync(`${log.configPath}.d`);
  for (let round = 0; round < (isEmulated ? 10 : 100); round++) {
    const text = `# First line\n${randomConfig(random)}`;
    Deno.writeTextFileSync(`${log.configPath}.d/random.conf`, text);
    const rules = new Rules(loadConfig(log.configPath), new Config());
    const used = new Map<object | undefined, number>();
    const expected = probes.map(({ tag, id, priority }) => {
      const buffer = id === 0 ? "main" : "apps";
      if (!rules.isEnabled(buffer) || (priority < 4 && !rules.get("debugmode"))) return "[0,1,0]";
      const rule = rules.isLimited(buffer)
        ? rules.find({ tag, priority: priorityLetter(priority) })?.rule
        : undefined;
      used.set(rule, (used.get(rule) ?? 0) + 1);
      return used.get(rule)! <= (rule?.perMinute ?? Infinity) ? "[1,0,0]" : "[0,1,0]";
    });
    assert.deepEqual(
      (await runC(log, "puppet", [], { input: input.join("") })).lines,
      expected,
      JSON.stringify(text),
    );
  }
});
