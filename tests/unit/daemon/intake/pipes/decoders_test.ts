import { decoderFor } from "../../../../../src/daemon/intake/pipes/decoders.ts";
import { RawEntry } from "../../../../../src/model/raw_entry.ts";
import { decodeMessage } from "../../../../../src/protocol/native/messages.ts";
import { Clock } from "../../../../../src/sys/clock.ts";
import { assert } from "../../../../support/assert.ts";
import { TIZEN3_PIPE_REQUEST, tizen3Entry } from "../../../../support/raw_client.ts";

/** The wall time of an entry sent in second 90, which is read in second 100, when the wall clock is in 5000. */
function wallTime(sentNsec: number, monoNsec: number, realNsec: number) {
  const decoder = decoderFor(decodeMessage(new Uint8Array(TIZEN3_PIPE_REQUEST)))!;
  const bytes = tizen3Entry("m", { sec: 90, nsec: sentNsec });
  const entry = new RawEntry();
  entry.useBytes(bytes);
  const now = new Clock();
  now.setOffset(5000 - 100, realNsec - monoNsec);
  assert.equal(decoder.decode(entry, 0, bytes.length, now, false), bytes.length);
  return [entry.sentRealSec, entry.sentRealNsec];
}

// A running daemon would need only one of the two in any part of a second, so the clocks are given here.
Deno.test("a Tizen 3 entry's wall time carries into the next second, and borrows from the one before", () => {
  assert.deepEqual(wallTime(999_999_899, 200, 300), [4990, 999_999_999]);
  assert.deepEqual(wallTime(999_999_900, 200, 300), [4991, 0]);
  assert.deepEqual(wallTime(999_999_999, 0, 999_999_999), [4991, 999_999_998]);
  assert.deepEqual(wallTime(100, 300, 200), [4990, 0]);
  assert.deepEqual(wallTime(99, 300, 200), [4989, 999_999_999]);
  assert.deepEqual(wallTime(0, 999_999_999, 0), [4989, 1]);
});
