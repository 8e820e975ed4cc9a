import { readArchive, writeArchive } from "../../../src/isu/archive.ts";
import { formatChecksums, parseChecksums, sha256 } from "../../../src/isu/checksums.ts";
import target from "../../fuzz/targets/isu_package.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

const members = fc.uniqueArray(
  fc.tuple(
    fc.stringMatching(/^(user-services\/)?[a-z][\w.]{0,8}$/),
    fc.uint8Array({ maxLength: 40_000, size: "max" }),
  ),
  { selector: ([path]) => path, maxLength: 4 },
).map((entries) => new Map(entries));
const digests = (files: ReadonlyMap<string, Uint8Array>) =>
  new Map([...files].map(([path, bytes]) => [path, sha256(bytes)]));

Deno.test("files survive the zip and the checksum list", () => {
  fc.assert(
    fc.property(members, (files) => {
      assert.deepEqual(digests(readArchive(writeArchive(files, new Date(0)))), digests(files));
      assert.deepEqual(parseChecksums(formatChecksums(files)), digests(files));
    }),
    { numRuns: 20 },
  );
});

Deno.test("a checksum list may not escape, repeat itself or hold anything else", () => {
  const line = (path: string) => `${"0".repeat(64)}  ${path}\n`;
  assert.throws(() => parseChecksums(line("a/../../b")), /escapes/);
  assert.throws(() => parseChecksums(line("a") + line("./a")), /'a' twice/);
  assert.throws(() => parseChecksums(line("a") + "a\n"), /checksum.sha256:2: expected/);
});

Deno.test("a damaged package is refused, or still holds exactly what was signed", async () => {
  const [zip] = await target.seeds();
  const damage = fc.array(fc.tuple(fc.nat(zip!.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(fc.property(damage, (changes) => {
    const damaged = zip!.slice();
    for (const [at, byte] of changes) damaged[at] = byte;
    target.run(damaged);
  }));
});
