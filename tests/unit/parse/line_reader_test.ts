import { LineReader } from "../../../src/parse/line_reader.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const LIMIT_BYTES = 64;

function linesOf(text: string, pieceBytes: number) {
  let rest = utf8(text);
  const reader = new LineReader((into) => {
    const piece = rest.subarray(0, Math.min(into.length, pieceBytes));
    into.set(piece);
    rest = rest.subarray(piece.length);
    return piece.length;
  }, LIMIT_BYTES);
  const lines = [];
  while (reader.next()) lines.push(new TextDecoder().decode(reader.bytes.subarray(reader.start, reader.end)));
  return lines;
}

Deno.test("lines are the same however the input is cut, and overlong ones say what they lost", () => {
  const lines = fc.array(
    fc.oneof(fc.nat(LIMIT_BYTES + 3), fc.constant(70_000)).map((length) => "x".repeat(length)),
  );
  const pieceBytes = fc.oneof(fc.integer({ min: 30, max: 200 }), fc.constant(Infinity));
  fc.assert(fc.property(lines, fc.constantFrom("\n", "\r\n"), pieceBytes, (lines, ending, pieceBytes) => {
    const cut = (line: string) =>
      line.length <= LIMIT_BYTES ? line : `${line.slice(0, 32)}[truncated ${line.length - 32} bytes]`;
    assert.deepEqual(linesOf([...lines, "last"].join(ending), pieceBytes), [...lines.map(cut), "last"]);
  }));
  assert.deepEqual(linesOf("", 1), []);
  assert.deepEqual(linesOf("a\r\n\n", 1), ["a", ""]);
});
