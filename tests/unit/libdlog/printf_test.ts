import { sprintf } from "../../../src/libdlog/printf.ts";
import { assert } from "../../support/assert.ts";
import { needsProgram, testIf } from "../../support/needs.ts";
import { run } from "../../support/process.ts";
import { fc } from "../../support/property.ts";

Deno.test("sprintf is lenient with values of the wrong kind or number", () => {
  assert.equal(sprintf("%s and %s", ["one"]), "one and %s");
  assert.equal(sprintf("100%% %q", [1, { a: [2] }]), "100% %q 1 { a: [ 2 ] }");
  assert.equal(sprintf("%d %d %f", ["x", NaN, null]), "x NaN null");
  assert.equal(sprintf("%j %O %c", [{ a: 1 }, new Set([1]), 65]), '{"a":1} Set(1) { 1 } A');
  assert.equal(sprintf("%lld %zu %x", [2n ** 60n, 7, -1]), "1152921504606846976 7 ffffffff");
  assert.equal(sprintf("%-5s|%5.2s|", ["ab", "xyz"]), "ab   |   xy|");
});

Deno.test("a percent sign in prose takes no value, and every conversion of C's takes its own", () => {
  assert.equal(sprintf("100% sure", ["extra"]), "100% sure extra");
  assert.equal(sprintf("5% done, 9% off, 1% left, 2% %s", [7]), "5% done, 9% off, 1% left, 2% 7");
  assert.equal(sprintf("% d|% 4dms", [1, 2]), " 1|   2ms");
  assert.equal(
    sprintf("%g %G %g %p %La %s", [100, 1e-7, 1234567, 255, 0.5, "z"]),
    "100 1E-07 1.23457e+06 0xff 0.5 z",
  );
  assert.equal(sprintf("%.*s|%*d|%*d|%.*f|%s", [2, "abc", 3, 1, -3, 1, -1, 1, "z"]), "ab|  1|1  |1.000000|z");
  assert.equal(sprintf("%.*s", [2]), "%.*s 2");
});

testIf([needsProgram("printf")], "sprintf formats numbers as printf(1) does", async () => {
  const spec = (flags: string[], types: string) =>
    fc.tuple(
      fc.subarray(flags),
      fc.constantFrom("", "3", "12"),
      fc.constantFrom("", ".3", ".8"),
      fc.constantFrom(...types),
    )
      .map(([chosen, ...rest]) => `%${chosen.join("")}${rest.join("")}`);
  const cases = fc.sample(
    fc.oneof(
      fc.tuple(spec(["-", "+", " ", "0"], "di"), fc.integer()),
      fc.tuple(spec(["-", "0", "#"], "xX"), fc.nat()),
      fc.tuple(spec(["-", "0"], "uo"), fc.nat()),
      fc.tuple(
        spec(["-", "+", "0"], "feEgG"),
        fc.integer({ min: -9999, max: 9999 }).map((value) => value / 7),
      ),
    ),
    300,
  );
  const { lines } = await run("printf", [
    cases.map(([format]) => `${format}\n`).join(""),
    ...cases.map(([, value]) => String(value)),
  ], { env: { LC_ALL: "C" } });
  assert.deepEqual(cases.map(([format, value]) => sprintf(format, [value])), lines);
});
