import { RawEntry } from "../../../../src/model/raw_entry.ts";
import { parseReadRequest } from "../../../../src/protocol/android/logdr_request.ts";
import { decodeDatagramHeader, encodeDatagram } from "../../../../src/protocol/android/logdw_datagram.ts";
import { assert } from "../../../support/assert.ts";
import { datagram } from "../../../support/logd_client.ts";
import { fc } from "../../../support/property.ts";

const positive = fc.integer({ min: 1, max: 99_999 });
const ALL = [0, 1, 2, 3, 4, 5, 6, 7];

Deno.test("a logdr request's keys come in any order, among unknown ones", () => {
  const order = fc.shuffledSubarray([0, 1, 2, 3, 4, 5], { minLength: 6 });
  fc.assert(fc.property(fc.subarray(ALL, { minLength: 1 }), positive, positive, order, (ids, a, b, order) => {
    const keys = [`lids=${ids}`, `tail=${a}`, `pid=${b}`, `timeout=${a}`, `start=${b}.25`, "xpid=3"];
    assert.deepEqual(parseReadRequest(`stream ${order.map((index) => keys[index]).join(" ")}`), {
      follows: true,
      ids,
      tail: a,
      pid: b,
      start: { seconds: b, nanoseconds: 250_000_000 },
      wrapTimeoutMs: a * 1000,
    });
  }));
});

Deno.test("no lids means all, 0 means not given, and a timeout needs a start", () => {
  const none = { tail: undefined, pid: undefined, start: undefined, wrapTimeoutMs: undefined };
  assert.deepEqual(parseReadRequest("dumpAndClose tail=0 pid=0 start=0.0 timeout=5"), {
    follows: false,
    ids: ALL,
    ...none,
  });
  assert.deepEqual(parseReadRequest("stream lids=3,3,99 tail=999999999"), {
    follows: true,
    ids: [3],
    ...none,
  });
});

Deno.test("a datagram's header is written as described, and read back", () => {
  const time = fc.tuple(fc.nat(2 ** 32 - 1), fc.nat(999_999_999));
  fc.assert(
    fc.property(fc.nat(255), fc.nat(2 ** 22), time, fc.uint8Array(), (id, tid, [sec, nsec], payload) => {
      const bytes = encodeDatagram(
        id,
        tid,
        { monoSec: 0, monoNsec: 0, realSec: sec, realNsec: nsec },
        payload,
      );
      assert.deepEqual([...bytes], [...datagram(id, payload, { tid: tid & 0xffff, sec, nsec })]);
      for (const [pid, expectedTid] of [[tid, tid], [tid + 1, tid & 0xffff]]) {
        const entry = Object.assign(new RawEntry(), { pid });
        entry.useBytes(bytes);
        assert.equal(decodeDatagramHeader(entry, 0), id);
        assert.deepEqual([entry.tid, entry.sentRealSec, entry.sentRealNsec], [expectedTid, sec, nsec]);
      }
    }),
  );
});
