import { BlockLease } from "../../src/backends/zero_copy/lease.ts";
import { RecordWriter } from "../../src/backends/zero_copy/record_writer.ts";
import type { RegionEntries } from "../../src/backends/zero_copy/region_entries.ts";
import { RegionFile } from "../../src/backends/zero_copy/region_file.ts";
import { Config } from "../../src/config/config.ts";
import { Step } from "../../src/model/entry_source.ts";
import { lostCount, NOT_A_NOTICE } from "../../src/model/notice.ts";
import { MAX_MESSAGE_BYTES } from "../../src/model/raw_entry.ts";
import { NS_PER_SECOND } from "../../src/model/timestamp.ts";
import type { Text } from "../../src/model/utf8.ts";
import { Clock } from "../../src/sys/clock.ts";
import { assert } from "./assert.ts";
import { utf8 } from "./entries.ts";

export const NOTICE = "(notice)";

/** A small region in a folder of its own, with writers in this process. Declare it with `using`. */
export class TestRegion {
  readonly #dir = Deno.makeTempDirSync({ prefix: "dlog-" });
  readonly config = new Config().apply(utf8(`runtime_dir=${this.#dir}\nzero_copy_size=1M`), "test");
  readonly #files = new Set<RegionFile>();
  readonly region = this.#open().region;

  /** Closing its file is, to the others, its death. */
  writer(buffer = 0, pid = 1) {
    const file = this.#open();
    const lease = BlockLease.create(file, { buffer, pid, tid: pid, uid: 0 }) as BlockLease;
    const records = new RecordWriter(lease, file.region);
    const clock = new Clock();
    return {
      lease,
      write(message: Text, tag: Text = "", sec?: number) {
        clock.readMonotonic();
        if (sec !== undefined) [clock.monoSec, clock.monoNsec] = [sec, 0];
        return records.write(4, tag, message, clock);
      },
      die: () => this.#files.delete(file) && file.close(),
    };
  }

  /** Has another buffer's writer take so many blocks. */
  useBlocks(count: number) {
    const writer = this.writer(1);
    for (let used = 0; used < count; used++) writer.write("x".repeat(3000));
    writer.die();
  }

  #open() {
    const file = RegionFile.require(this.config);
    this.#files.add(file);
    return file;
  }

  [Symbol.dispose]() {
    for (const file of this.#files) file.close();
    Deno.removeSync(this.#dir, { recursive: true });
  }
}

/** The messages of a stream's last scan. It checks that each entry is within its bytes and the limits. */
export function drain(stream: Pick<RegionEntries, "advance" | "entry">) {
  const messages: string[] = [];
  while (stream.advance() === Step.ENTRY) {
    const { entry } = stream;
    assert.ok(entry.messageLength >= 0 && entry.messageLength <= MAX_MESSAGE_BYTES);
    assert.equal(
      entry.messageBytes().length + entry.tagBytes().length,
      entry.messageLength + entry.tagLength,
    );
    assert.ok(entry.sentMonoNsec < NS_PER_SECOND);
    messages.push(lostCount(entry) === NOT_A_NOTICE ? entry.message() : NOTICE);
  }
  return messages;
}
