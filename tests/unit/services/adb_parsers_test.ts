import { AdbCommand, decodeAdbHeader, encodeAdbPacket } from "../../../src/protocol/android/adb_packet.ts";
import { parseCommandLine } from "../../../src/services/adb/command_line.ts";
import { parseKeys } from "../../../src/services/adb/keys.ts";
import { adbPacket } from "../../support/adb_host.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

const wordsOf = (line: string) => parseCommandLine(line).map(({ words }) => words);

Deno.test("a command line is split as a shell splits it", () => {
  assert.deepEqual(wordsOf(`a 'b c'd "e\\"f$" g\\ h '' *:I;i\nj`), [["a", "b cd", 'e"f$', "g h", "", "*:I"], [
    "i",
  ], ["j"]]);
  assert.deepEqual(parseCommandLine("a 2>/dev/null && b 2>&1"), [
    { words: ["a"], needsSuccess: false, stderr: "discarded" },
    { words: ["b"], needsSuccess: true, stderr: "with-stdout" },
  ]);
  for (
    const line of ["a &", "a || b", "a 2>file", "a <b", "(a)", "a $b", '"`a`"', "a \\", '"a', "a;".repeat(65)]
  ) {
    assert.throws(() => parseCommandLine(line), { name: "DlogError" }, line);
  }
});

Deno.test("any words survive adb's quoting, and any line gives commands or a usage error", () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab2 \n\t'\"\\$`;&|>()é") });
  fc.assert(fc.property(fc.array(text, { minLength: 1 }), (words) => {
    assert.deepEqual(wordsOf(words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")), [words]);
  }));
  fc.assert(fc.property(text, (line) => {
    try {
      parseCommandLine(line);
    } catch (error) {
      assert.equal((error as Error).name, "DlogError");
    }
  }));
});

Deno.test("a packet is what a host would make, and reads back", () => {
  const u32 = fc.nat(2 ** 32 - 1);
  fc.assert(fc.property(u32, u32, fc.uint8Array(), (first, second, payload) => {
    const header = { command: AdbCommand.WRTE, first, second };
    const packet = encodeAdbPacket(header, [payload.subarray(0, 2), payload.subarray(2)], true);
    assert.deepEqual(packet, new Uint8Array(adbPacket("WRTE", first, second, payload)));
    assert.deepEqual(decodeAdbHeader(packet, payload.length), { ...header, payloadBytes: payload.length });
    assert.throws(() => decodeAdbHeader(packet, payload.length - 1), /past the limit/);
  }));
});

Deno.test("a file that is not adbkey.pub is named as such", () => {
  assert.match(parseKeys("-----BEGIN PRIVATE KEY-----\nMII", "f").problems[0], /f is a private key/);
  assert.deepEqual(parseKeys(`\n# x\nQAAAA${"A".repeat(600)} cut`, "f").problems, [
    "f:3 is not a whole line of adbkey.pub",
  ]);
});
