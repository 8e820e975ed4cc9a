import { parseChecksums } from "../../../src/isu/checksums.ts";
import { formatConfig, parseConfig } from "../../../src/isu/config.ts";
import { decodeText } from "../../../src/isu/files.ts";
import { assert } from "../../support/assert.ts";
import { bytesOf, unlessRefused } from "../../support/isu.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () =>
    [
      '[isu]\nname=a\nversion=1.0\nsystem_service=a.service b@.service\n[files]\n/usr/*\n[info]\nmodel_name="a;b"\n',
      `${"0".repeat(64)}  isu.cfg\n${"f".repeat(64)} *./system-services/a.service\n`,
    ].map(bytesOf),
  run(input) {
    const digests = unlessRefused(() => parseChecksums(decodeText(input, "list")));
    for (const path of digests?.keys() ?? []) assert.doesNotMatch(path, /^\/|(^|\/)\.\.(\/|$)/);
    const config = unlessRefused(() => parseConfig(decodeText(input, "isu.cfg"), "isu.cfg"));
    if (config === undefined) return;
    const { name, version, services } = config;
    // These go into paths and unit files unquoted.
    for (const word of [name, version, ...services.system, ...services.user]) {
      assert.match(word, /^\w[^\s/%\\$"']*$/);
    }
    assert.deepEqual(parseConfig(formatConfig(config), "isu.cfg"), config);
  },
} satisfies FuzzTarget;
