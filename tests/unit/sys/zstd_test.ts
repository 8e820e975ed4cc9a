import { builtinZstd, systemZstd } from "../../../src/sys/zstd.ts";
import { assert } from "../../support/assert.ts";
import { testIf } from "../../support/needs.ts";
import { fc } from "../../support/property.ts";
import { seededRandom } from "../../support/random.ts";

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

testIf([missingLibrary()], "both read a frame that refers to a prefix, and the next frame has none", () => {
  const writer = systemZstd();
  const either = fc.constantFrom(systemZstd(), builtinZstd());
  fc.assert(
    fc.property(either, fc.integer({ min: 1000, max: 128 * 1024 }), fc.nat(), (reader, length, seed) => {
      const random = seededRandom(seed);
      const prefix = Uint8Array.from({ length }, () => random(256));
      const bytes = prefix.slice(random(length - 999));
      const [scratch, result] = [new Uint8Array(bytes.length + 1000), new Uint8Array(bytes.length)];
      const frame = scratch.slice(0, writer.compress(bytes, scratch, prefix));
      assert.ok(frame.length < bytes.length / 2);
      assert.equal(reader.decompress(frame, result, prefix), bytes.length);
      assert.deepEqual(result, bytes);
      assert.equal(reader.decompress(frame, result), -1);
      assert.ok(writer.compress(bytes, scratch) > bytes.length);
    }),
    { numRuns: 30 },
  );
});
