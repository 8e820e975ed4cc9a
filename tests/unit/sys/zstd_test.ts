import { builtinZstd, systemZstd } from "../../../src/sys/zstd.ts";
import { assert } from "../../support/assert.ts";
import { testIf } from "../../support/needs.ts";
import { fc } from "../../support/property.ts";

function missingLibrary() {
  try {
    return void systemZstd();
  } catch {
    return "it needs libzstd";
  }
}

testIf([missingLibrary()], "libzstd and Deno's zstd read each other's frames, and both notice damage", () => {
  const either = fc.constantFrom(systemZstd(), builtinZstd());
  fc.assert(
    fc.property(either, either, fc.uint8Array({ minLength: 2, size: "large" }), (writer, reader, bytes) => {
      const [scratch, result] = [new Uint8Array(bytes.length + 100), new Uint8Array(bytes.length)];
      const frame = scratch.subarray(0, writer.compress(bytes, scratch));
      assert.equal(reader.decompress(frame, result), bytes.length);
      assert.deepEqual(result, bytes);
      assert.equal(reader.decompress(frame, result.subarray(1)), -1);
      frame[frame.length - 1] ^= 1;
      assert.equal(reader.decompress(frame, result), -1);
    }),
  );
});
