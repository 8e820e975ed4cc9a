import { Config } from "../../../src/config/config.ts";
import { Limiter } from "../../../src/libdlog/filters/limiter.ts";
import { decodeRules, decodeShares, encodeRules, encodeShares } from "../../../src/rules/rule_files.ts";
import { Rules } from "../../../src/rules/rules.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () => [
    encodeRules(new Map([["limiter|a\\x3Db|W", "12"], ["limiter|pid|9", "deny"], ["enable_radio", "0"]])),
    encodeShares([{ pid: 7, entries: 100, periodS: 60, endS: 1234 }]),
  ],
  run(input) {
    const shares = decodeShares(input, "f");
    if (typeof shares !== "string") assert.deepEqual(decodeShares(encodeShares(shares), "f"), shares);
    const rules = decodeRules(input, "f");
    if (typeof rules === "string") return;
    new Limiter({ beforeEntryAfter() {}, at() {} }).load(new Rules(new Config(), rules));
    const again = decodeRules(
      encodeRules(new Map([...rules.assigned].map(([key, { text }]) => [key, text]))),
      "f",
    );
    assert.deepEqual((again as Config).limiterRules, rules.limiterRules);
  },
} satisfies FuzzTarget;
