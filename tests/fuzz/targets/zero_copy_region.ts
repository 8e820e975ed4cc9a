import { Region } from "../../../src/backends/zero_copy/region.ts";
import { RegionEntries } from "../../../src/backends/zero_copy/region_entries.ts";
import { BLOCK_BYTES } from "../../../src/protocol/native/region.ts";
import { drain, TestRegion } from "../../support/zero_copy.ts";
import type { FuzzTarget } from "../target.ts";

const PAGES = 6;
/** An input holds only the start of each page, where the headers are. */
const KEPT_BYTES = 160;

const target: FuzzTarget = {
  seeds() {
    using shared = new TestRegion();
    const writer = shared.writer();
    for (const length of [0, 5, 20, 9000, 7]) writer.write("m".repeat(length), "tag");
    const byteAt = (index: number) => Math.floor(index / KEPT_BYTES) * BLOCK_BYTES + index % KEPT_BYTES;
    return [
      Uint8Array.from({ length: PAGES * KEPT_BYTES }, (_, index) => shared.region.bytes[byteAt(index)]),
    ];
  },
  run(input) {
    const region = new Region(new ArrayBuffer(PAGES * BLOCK_BYTES));
    const follower = new RegionEntries(region, 0, "next");
    for (let page = 0; page < PAGES; page++) {
      region.bytes.set(input.subarray(page * KEPT_BYTES, (page + 1) * KEPT_BYTES), page * BLOCK_BYTES);
    }
    follower.scan();
    drain(follower);
    drain(new RegionEntries(region, 0, "oldest"));
    region.clear(0);
  },
};
export default target;
