import { RegionEntries } from "../../../../src/backends/zero_copy/region_entries.ts";
import { ResumedZeroCopySource } from "../../../../src/backends/zero_copy/resumed_source.ts";
import { Step } from "../../../../src/model/entry_source.ts";
import { BLOCK_BYTES, HeaderLong } from "../../../../src/protocol/native/region.ts";
import { assert } from "../../../support/assert.ts";
import { rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";
import { drain, NOTICE, TestRegion } from "../../../support/zero_copy.ts";

const stored = ({ region }: TestRegion) => drain(new RegionEntries(region, 0, "oldest"));

function poll(stream: RegionEntries) {
  stream.scan();
  return drain(stream);
}

Deno.test("any tag and message come back as they were written", () => {
  using shared = new TestRegion();
  const writer = shared.writer();
  const stream = new RegionEntries(shared.region, 0, "next");
  const length = fc.oneof(fc.nat(100), fc.integer({ min: 3780, max: 4060 }), fc.nat(65536));
  fc.assert(fc.property(fc.uint8Array({ maxLength: 255, size: "max" }), length, (tag, messageBytes) => {
    const message = Uint8Array.from({ length: messageBytes }, (_, index) => index % 251);
    writer.write(message, tag);
    stream.scan();
    assert.equal(stream.advance(), Step.ENTRY);
    assert.deepEqual([stream.entry.tagBytes(), stream.entry.messageBytes()], [tag, message]);
    assert.equal(stream.advance(), Step.WAIT);
  }));
});

Deno.test("the reader sorts by time across blocks", () => {
  using shared = new TestRegion();
  const writers = [shared.writer(), shared.writer()];
  for (let number = 0; number < 6; number++) writers[number % 2].write(`${number}`);
  assert.deepEqual(stored(shared), ["0", "1", "2", "3", "4", "5"]);
});

Deno.test("a writer that slept while its block was recycled goes on in a new one", () => {
  using shared = new TestRegion();
  const [sleeper, other] = [shared.writer(), shared.writer()];
  sleeper.write("recycled");
  shared.useBlocks(shared.region.blockCount - 1);
  other.write("in the same block");
  sleeper.write("awake");
  assert.deepEqual(stored(shared), ["in the same block", "awake"]);
});

Deno.test("a slow writer's new entry is not put where it is about to be recycled", () => {
  using shared = new TestRegion();
  const slow = shared.writer();
  slow.write("old");
  shared.useBlocks(shared.region.blockCount - 2);
  slow.write("new");
  shared.useBlocks(10);
  assert.deepEqual(stored(shared), ["new"]);
});

Deno.test("a record that is finished after its block's turn is refused, and the block is used again", () => {
  using shared = new TestRegion();
  const { region } = shared;
  const { lease } = shared.writer();
  lease.reserve(100);
  shared.useBlocks(2 * region.blockCount);
  assert.equal(region.ticketsOf(1).length, region.blockCount - 1);
  assert.equal(lease.commit(100), false);
  shared.useBlocks(region.blockCount);
  assert.equal(region.ticketsOf(1).length, region.blockCount);
});

Deno.test("a writer that dies inside a record leaves its earlier ones, and no part of that one", () => {
  using shared = new TestRegion();
  const writer = shared.writer();
  writer.write("whole");
  const at = writer.lease.reserve(100);
  shared.region.bytes.fill(1, at, at + 50);
  writer.die();
  assert.deepEqual(stored(shared), ["whole"]);
});

Deno.test("a reader waits for a ticket that is yet to be used, and for no notice's sake", () => {
  using shared = new TestRegion();
  const { region } = shared;
  const stream = new RegionEntries(region, 0, "oldest");
  region.takeTicket();
  shared.writer().write("idle from now on");
  const seen = [];
  for (let quarter = 0; quarter < 8; quarter++) {
    shared.useBlocks(region.blockCount >> 2);
    seen.push(...poll(stream));
  }
  assert.deepEqual(seen, ["idle from now on"]);
});

Deno.test("only the readers of a buffer that lost blocks are told", () => {
  using shared = new TestRegion();
  const [quiet, flooded] = [0, 1].map((buffer) => new RegionEntries(shared.region, buffer, "oldest"));
  shared.useBlocks(2 * shared.region.blockCount);
  assert.deepEqual([poll(quiet), poll(flooded).lastIndexOf(NOTICE)], [[], 0]);
});

Deno.test("a reader is told of the end of a block that it had begun", () => {
  using shared = new TestRegion();
  const writer = shared.writer();
  writer.write("seen");
  const stream = new RegionEntries(shared.region, 0, "next");
  writer.write("missed");
  shared.useBlocks(shared.region.blockCount);
  assert.deepEqual(poll(stream), [NOTICE]);
});

Deno.test("tickets go on past 32 bits", () => {
  using shared = new TestRegion();
  new BigUint64Array(shared.region.bytes.buffer)[HeaderLong.NEXT_TICKET] = 2n ** 32n - 3n;
  const messages = [..."abcdef"].map((letter) => letter.repeat(3000));
  const writer = shared.writer();
  for (const message of messages) writer.write(message);
  assert.deepEqual(stored(shared), messages);
});

Deno.test("whatever is scribbled on the region, readers stay within it and writers go on", () => {
  const place = fc.oneof(
    fc.integer({ min: 12, max: 160 }),
    fc.tuple(fc.integer({ min: 1, max: 6 }), fc.nat(80)).map(([block, at]) => block * BLOCK_BYTES + at),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 20 }), (scribbles) => {
      using shared = new TestRegion();
      const writer = shared.writer();
      const follower = new RegionEntries(shared.region, 0, "oldest");
      for (const length of [5, 50, 9000, 20]) writer.write("m".repeat(length), "tag");
      for (const [at, byte] of scribbles) shared.region.bytes[at] = byte;
      poll(follower);
      stored(shared);
      writer.lease.release();
      assert.ok(writer.write("after") > 0);
      assert.ok(stored(shared).includes("after"));
      assert.ok(poll(follower).includes("after"));
    }),
  );
});

Deno.test("a resumed source gives what its history lacks, even an entry that was committed late", () => {
  using shared = new TestRegion();
  const [first, second, third] = [1, 2, 3].map((pid) => shared.writer(0, pid));
  first.write("forgotten", "", 1);
  for (const message of ["given", "given too", "same time"]) second.write(message, "", 3);
  third.write("late", "", 2);
  const given = (pid: number, sec: number) => rawEntry({ pid, tid: pid, sent_mono: [sec, 0] });
  const history = { entries: [given(4, 2), given(2, 3), given(2, 3)], isComplete: false };
  const source = new ResumedZeroCopySource(shared.config, 0, 1, history);
  assert.deepEqual(drain(source), ["late", "same time"]);
  source.close();
});
