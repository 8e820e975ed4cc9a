import { type Config, limiterKey } from "../../../src/config/config.ts";
import {
  decodeRules,
  decodeShares,
  encodeRules,
  encodeShares,
  MAX_RULES,
} from "../../../src/rules/rule_files.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const anyTag = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.constantFrom(..." =|#\\x41\n\x1a\ufeff\ufffd\u2028") }),
);
const anyRule = fc.oneof(
  fc.record({ tag: anyTag, priority: fc.constantFrom(..."*VDIWEF"), perMinute: fc.nat(10_000) }, {
    noNullPrototype: true,
  }),
  fc.record({ pid: fc.nat(2 ** 22), perMinute: fc.nat(10_000) }, { noNullPrototype: true }),
);
const anyRules = fc.uniqueArray(anyRule, { selector: limiterKey });
const fileOf = (rules: typeof anyRules extends fc.Arbitrary<infer T> ? T : never) =>
  encodeRules(new Map(rules.map((rule) => [limiterKey(rule), `${rule.perMinute}`])));
const rulesIn = (bytes: Uint8Array) => [...(decodeRules(bytes, "f") as Config).limiterRules.values()];

Deno.test("rules come back as they were written, whatever their tags", () => {
  fc.assert(fc.property(anyRules, (rules) => assert.deepEqual(rulesIn(fileOf(rules)), rules)));
});

Deno.test("a file that has lost any rule to a cut is damaged", () => {
  fc.assert(fc.property(anyRules, fc.nat(), (rules, at) => {
    const bytes = fileOf(rules);
    assert.equal(typeof decodeRules(bytes.subarray(0, at % (bytes.length - 1)), "f"), "string");
  }));
});

Deno.test("a tag cannot stand in for the closing line", () => {
  const bytes = fileOf([{ tag: "# End of rules.", priority: "*", perMinute: 1 }]);
  assert.match(decodeRules(bytes.subarray(0, -"# End of rules.\n".length), "f") as string, /cut short/);
});

Deno.test("a file that a person wrote needs neither header nor closing line", () => {
  assert.deepEqual(rulesIn(utf8("\ufeff LIMITER | net | w = Deny \r\n")), [{
    tag: "net",
    priority: "W",
    perMinute: 0,
  }]);
});

Deno.test("too many rules are refused", () => {
  const rules = Array.from({ length: MAX_RULES + 1 }, (_, pid) => ({ pid, perMinute: 1 }));
  assert.equal(rulesIn(fileOf(rules.slice(1))).length, MAX_RULES);
  assert.match(decodeRules(fileOf(rules), "f") as string, /more than 1000 rules/);
});

Deno.test("shares come back as they were written", () => {
  const share = {
    pid: fc.nat(2 ** 22),
    entries: fc.integer({ min: 1, max: 1e9 }),
    periodS: fc.integer({ min: 1, max: 86_400 }),
    endS: fc.nat(),
  };
  fc.assert(fc.property(fc.array(fc.record(share, { noNullPrototype: true })), (shares) => {
    assert.deepEqual(decodeShares(encodeShares(shares), "f"), shares);
  }));
});
