import { BufferWriter } from "../../../../src/libdlog/filters/buffer_writer.ts";
import { Meter } from "../../../../src/libdlog/filters/meter.ts";
import { monotonicMs } from "../../../../src/sys/clock.ts";
import { assert } from "../../../support/assert.ts";

function setUp(phaseMs?: number) {
  const notices: unknown[] = [];
  const timers: number[] = [];
  const target = new BufferWriter("main", () => ({
    write: (_priority, _tag, text) => notices.push(text),
    reportLosses() {},
    close() {},
  }));
  const quota = {
    entries: 2,
    periodMs: 60_000,
    reached: { cause: "limit-reached", pid: 7, entries: 2, scope: "" } as const,
    exceeded: { cause: "limited", pid: 7, entries: 2, scope: "" } as const,
    ...phaseMs === undefined ? {} : { phaseMs },
  };
  const meter = new Meter(quota, { beforeEntryAfter() {}, at: (atMs) => timers.push(atMs) });
  const offer = () => meter.isFull ? (meter.hold(target.held), false) : (meter.take(), true);
  return { meter, offer, notices, timers };
}

Deno.test("a limit ends a minute after its first entry, with the count, and then lets entries pass", () => {
  const { meter, offer, notices, timers } = setUp();
  const beforeMs = monotonicMs();
  assert.deepEqual([offer(), offer(), offer(), offer()], [true, true, false, false]);
  const { endMs } = meter;
  assert.ok(endMs >= beforeMs + 60_000 && endMs <= monotonicMs() + 60_000);
  assert.deepEqual(timers, [endMs]);
  meter.expire(endMs - 1);
  assert.equal(offer(), false);
  meter.expire(endMs);
  assert.deepEqual([offer(), offer()], [true, true]);
  assert.deepEqual(notices, [
    "entries may be lost: pid 7 has reached the limit of 2 per minute",
    "3 entries lost: pid 7 was over the limit of 2 per minute",
  ]);
});

Deno.test("a quota with a phase has its windows end with the daemon's periods", () => {
  const nowMs = Math.floor(monotonicMs());
  for (const phaseMs of [nowMs + 59_000, nowMs - 1000]) {
    const { meter, offer } = setUp(phaseMs);
    offer();
    assert.equal(meter.endMs, nowMs + 59_000);
  }
});
