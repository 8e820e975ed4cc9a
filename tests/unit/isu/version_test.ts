import { compareVersions } from "../../../src/isu/version.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

Deno.test("versions are in RPM's order", () => {
  const order = "0.9 1 1.0~a 1.0~rc1 1.0 1.0^git 1.0a 1.0b 1.0.1 1.9 1.10 9007199254740992 9007199254740993"
    .split(" ");
  for (const [i, a] of order.entries()) {
    for (const [j, b] of order.entries()) assert.equal(compareVersions(a, b), Math.sign(i - j), `${a} ${b}`);
  }
  assert.equal(compareVersions("1.01", "1_1"), 0);
});

Deno.test("the order of versions is transitive", () => {
  const version = fc.stringMatching(/^[01ab.~^]{1,5}$/);
  fc.assert(fc.property(fc.array(version, { minLength: 5 }), (versions) => {
    const sorted = versions.toSorted(compareVersions);
    return sorted.every((a, index) => sorted.slice(index).every((b) => compareVersions(a, b) <= 0));
  }));
});
