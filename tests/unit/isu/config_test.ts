import { Buffer } from "node:buffer";
import { formatConfig, parseConfig } from "../../../src/isu/config.ts";
import { decodeText } from "../../../src/isu/files.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

const CLEAN = "[isu]\nname=a\nversion=1.10\nsystem_service=a.service b.service\n[files]\n/usr/a=b#1\n/x y\n";
const parse = (file: string | Uint8Array) => parseConfig(decodeText(Buffer.from(file), "f"), "f");

Deno.test("isu.cfg means the same however it was saved", () => {
  const variants = [
    CLEAN,
    `\ufeff${CLEAN}`,
    CLEAN.replaceAll("\n", "\r\n") + "\x1a",
    CLEAN.replaceAll("\n", "\r"),
    Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
    Buffer.from(CLEAN, "utf16le").swap16(),
    CLEAN.replaceAll("\n", " \n\t").replace("name=", "name = "),
    CLEAN.replace("[isu]", "[ ISU ]").replace("version=", "Version: "),
    CLEAN.replaceAll("\n", " # why\n; note\n"),
    CLEAN.replace("[files]", "user_service\n[other]\n?\n[files]"),
  ];
  for (const variant of variants) {
    assert.deepEqual(parse(variant), {
      name: "a",
      version: "1.10",
      services: { system: ["a.service", "b.service"], user: [] },
      files: ["/usr/a=b#1", "/x y"],
      info: {},
    });
  }
});

Deno.test("a bad isu.cfg is refused with the cause", () => {
  const cases: [string, string, RegExp][] = [
    ["[isu]", "", /no \[isu\] section/],
    ["name=a", "", /name must be/],
    ["name=a", "name=.a", /name must be/],
    ["name=a", 'name="a\\nb"', /name must be/],
    ["name=a", "name a", /f:2: expected key=value/],
    ["1.10", "1%n", /version must be/],
    ["b.service", "../b.service", /not a service file's name/],
    ["system_service", "system_services", /names no service/],
    ["/x y", "x", /absolute paths/],
    ["/x y", "/x/../..", /absolute paths/],
  ];
  for (const [from, to, reason] of cases) assert.throws(() => parse(CLEAN.replace(from, to)), reason);
  assert.throws(() => parse(Buffer.from(`${CLEAN}/\xe9\n`, "latin1")), /save it as UTF-8/);
});

Deno.test("a formatted isu.cfg parses back", () => {
  const services = fc.uniqueArray(fc.stringMatching(/^\w[\w.-]{0,9}@?\.service$/), { minLength: 1 });
  const config = fc.record({
    name: fc.stringMatching(/^[a-z0-9][\w.+-]{0,9}$/),
    version: fc.stringMatching(/^\d[\w.+~^-]{0,9}$/),
    services: fc.record({ system: services, user: services }),
    files: fc.array(fc.stringMatching(/^\/[\w=;#"\\[\]/*]{0,12}$/)),
    info: fc.dictionary(fc.stringMatching(/^[a-z]\d{0,3}$/), fc.stringMatching(/^[a\\;#="' []{0,6}$/)),
  });
  fc.assert(
    fc.property(config, (value) => assert.deepEqual(parse(formatConfig(value)), structuredClone(value))),
  );
});
