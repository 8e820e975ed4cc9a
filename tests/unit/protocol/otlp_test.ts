import { LogsRequest, readPartialSuccess, readStatusMessage } from "../../../src/protocol/otlp.ts";
import { BootTimes } from "../../../src/services/upload/true_time.ts";
import { uptimeMs } from "../../../src/sys/clock.ts";
import { assert } from "../../support/assert.ts";
import { anyEntry, rawEntry } from "../../support/entries.ts";
import { decodeRecords, partialSuccess } from "../../support/otlp_store.ts";
import { fc } from "../../support/property.ts";

const nanoseconds = (time?: [number, number]) =>
  time && String(BigInt(time[0]) * 1_000_000_000n + BigInt(time[1]));
const id = (value: number) => value === -1 ? undefined : value >>> 0;

/** Undoes the escapes, which stand only for bytes that are not UTF-8. */
function bytesOf(text: string) {
  return Uint8Array.from(
    text.split(/(\\x[89A-F][\dA-F])/).flatMap((part, index) =>
      index % 2 ? [parseInt(part.slice(2), 16)] : [...new TextEncoder().encode(part)]
    ),
  );
}

Deno.test("any entries reach an independent decoder whole, as valid text", () => {
  fc.assert(fc.property(fc.array(anyEntry), fc.string({ unit: "grapheme" }), (once, name) => {
    const entries = [...once, ...once];
    const request = new LogsRequest();
    entries.forEach((entry, index) => {
      if (index % 3 === 0) request.useResource({ first: `${name}${index}` });
      request.add(rawEntry(entry), `id${index}`);
    });
    const records = decodeRecords(request.finish());
    assert.equal(records.length, entries.length);
    entries.forEach(({ message, tag, pid, tid, uid, priority, sent_real, recv_real }, index) => {
      const record = records[index];
      assert.deepEqual([bytesOf(record.message), bytesOf(record["dlog.tag"])], [message, tag]);
      assert.deepEqual(
        [record["process.pid"], record["thread.id"], record["process.user.id"]],
        [pid, tid, uid].map(id),
      );
      assert.deepEqual(
        [record.timeUnixNano, record.observedTimeUnixNano],
        [sent_real, recv_real].map(nanoseconds),
      );
      assert.equal(record.severityNumber, priority >= 2 && priority <= 7 ? priority * 4 - 7 : undefined);
      assert.deepEqual([record.first, record["log.record.uid"]], [
        `${name}${index - index % 3}`,
        `id${index}`,
      ]);
    });
  }));
});

Deno.test("an answer's partial success is read, and any other bytes do no harm", async () => {
  const body = await partialSuccess(300, "too old").bytes();
  assert.deepEqual(readPartialSuccess(body), { rejected: 300, message: "too old" });
  assert.equal(readStatusMessage(Uint8Array.of(8, 3, 18, 2, 110, 111)), "no");
  assert.deepEqual(readPartialSuccess(new TextEncoder().encode("{}")), { rejected: 0, message: "" });
  fc.assert(fc.property(fc.uint8Array(), (bytes) => readPartialSuccess(bytes).rejected >= 0));
});

Deno.test("a wall time from before this boot began, or from the future, is worked out again", () => {
  const nowMs = 1_900_000_000_000;
  const startSec = (nowMs - uptimeMs()) / 1000;
  const times = BootTimes.ofThisBoot(nowMs);
  const corrected = (realSec: number) =>
    times.corrected(rawEntry({ sent_mono: [7, 0], sent_real: [realSec, 5] }));
  for (const wrong of [7, 1_800_000_000, 1_900_090_000]) {
    const { sentRealSec, recvRealSec } = corrected(wrong);
    assert.ok(Math.abs(sentRealSec - startSec - 7) < 30 && recvRealSec === sentRealSec);
  }
  assert.deepEqual([corrected(1_899_999_999).sentRealSec, corrected(1_899_999_999).sentRealNsec], [
    1_899_999_999,
    5,
  ]);
});

Deno.test("a kernel message is dated by its receipt, however long the device has been suspended", () => {
  const nowSec = 1_900_000_000;
  const entry = rawEntry({ sent_mono: [7, 0], recv_mono: [9, 0], recv_real: [nowSec, 5] });
  const { sentRealSec, sentRealNsec } = BootTimes.ofThisBoot(nowSec * 1000).corrected(entry);
  assert.deepEqual([sentRealSec, sentRealNsec], [nowSec - 2, 5]);
});
