import { LogBuffer } from "../../../../src/daemon/buffers/log_buffer.ts";
import { FileSource } from "../../../../src/daemon/files/file_source.ts";
import { PersistentFile } from "../../../../src/daemon/files/persistent_file.ts";
import { Positions } from "../../../../src/daemon/files/positions.ts";
import { select } from "../../../../src/daemon/files/selection.ts";
import type { EventLoop } from "../../../../src/daemon/loop/event_loop.ts";
import { Priority } from "../../../../src/model/priority.ts";
import { RawEntry } from "../../../../src/model/raw_entry.ts";
import { Stamp } from "../../../../src/model/timestamp.ts";
import type { Query } from "../../../../src/query/query.ts";
import { EntryFilter } from "../../../../src/query/select.ts";
import { assert } from "../../../support/assert.ts";
import { until } from "../../../support/until.ts";

/** One file in memory, which takes `roomBytes` more and then fails as a full disk does. */
class MemoryDisk {
  text = "";
  roomBytes = Infinity;
  appends = 0;
  waitedMs = -Infinity;
  open = () => Promise.resolve(this.text.length);
  create = () => Promise.resolve();
  exists = () => Promise.resolve(false);
  rename = () => Promise.resolve();
  read = (_: string, at: number, length: number) =>
    Promise.resolve(new TextEncoder().encode(this.text.slice(at, at + length)));
  status = () => Promise.resolve({ size: this.text.length } as Deno.FileInfo);
  truncate = (_: string, size: number) => Promise.resolve(void (this.text = this.text.slice(0, size)));
  append = (_: string, bytes: Uint8Array) => {
    const taken = bytes.subarray(0, this.roomBytes);
    this.appends++;
    this.roomBytes -= taken.length;
    this.text += new TextDecoder().decode(taken);
    return taken.length < bytes.length ? Promise.reject(new Error("full")) : Promise.resolve();
  };
}

/** A real ring under a loop whose timers run only when the test says. */
class Rig {
  readonly dir = Deno.makeTempDirSync();
  readonly disk = new MemoryDisk();
  readonly timers = new Set<() => void>();
  readonly loop = {
    after: (
      _: number,
      run: () => void,
    ) => (this.timers.add(run), { cancel: () => void this.timers.delete(run) }),
    giveWayTo: () => {},
    atEndOfTurn: (task: () => void) => task(),
  };
  readonly buffer = new LogBuffer("main", this.dir, 4 << 20, this.loop as unknown as EventLoop);

  async start(query: Query = {}, holdMs = 3_600_000) {
    const { buffer, disk, loop } = this;
    const output = { path: `${this.dir}/log`, rotateBytes: Infinity, keep: 0 };
    const command = {
      key: "test",
      query,
      filter: new EntryFilter(query),
      format: { layout: "raw" as const },
      output,
    };
    const positions = new Positions(this.dir, output.path);
    const sources = [new FileSource(buffer, positions.of(buffer) ?? 0, { bytes: 0 })];
    const selection = select(command, sources, Stamp.SENT_MONO);
    const file = new PersistentFile({
      command,
      sources,
      selection,
      positions,
      disk,
      loop,
      holdBytes: 65_536,
      holdMs,
    });
    await this.turn();
    return file;
  }

  log(messages: string[], priority: number = Priority.INFO) {
    const entry = new RawEntry();
    entry.priority = priority;
    for (const message of messages) {
      entry.setText("tag", message);
      this.buffer.append(entry);
    }
    this.buffer.commit();
  }

  async turn() {
    for (const run of [...this.timers]) if (this.timers.delete(run)) run();
    await new Promise((resolve) => setTimeout(resolve));
  }

  untilText(text: string) {
    return until(
      `the file to hold ${text.slice(0, 80)}`,
      async () => (await this.turn(), this.disk.text === text),
    );
  }

  [Symbol.dispose]() {
    Deno.removeSync(this.dir, { recursive: true });
  }
}

Deno.test("entries are held, and go with the next error in one write", async () => {
  using rig = new Rig();
  await rig.start();
  rig.log(["one", "two"]);
  await rig.turn();
  assert.equal(rig.disk.text, "");
  rig.log(["bad"], Priority.ERROR);
  await rig.untilText("one\ntwo\nbad\n");
  assert.equal(rig.disk.appends, 1);
  assert.equal(rig.timers.size, 0, "an idle file has no timer");
});

Deno.test("a write that fails at any byte leaves whole entries, and the next daemon adds the rest", async () => {
  for (const query of [{}, { regex: /^[^h]/ }]) {
    for (let roomBytes = 0; roomBytes < 8; roomBytes++) {
      using rig = new Rig();
      const file = await rig.start(query);
      rig.log(["one", ...query.regex ? ["hidden"] : [], "two"]);
      rig.disk.roomBytes = roomBytes;
      await file.stop();
      assert.equal(rig.disk.text, roomBytes < 4 ? "" : "one\n");
      rig.disk.roomBytes = Infinity;
      await (await rig.start(query)).stop();
      assert.equal(rig.disk.text, "one\ntwo\n");
    }
  }
});

Deno.test("a long backlog that the filter hides is passed over in several turns", async () => {
  using rig = new Rig();
  rig.log(Array(5000).fill("x".repeat(60_000)), Priority.VERBOSE);
  rig.log(["shown"]);
  await rig.start({}, 0);
  assert.equal(rig.disk.text, "");
  await rig.untilText("shown\n");
});

Deno.test("an entry on which the filter would never end is kept, and the others are tested", async () => {
  using rig = new Rig();
  const endless = `${"a".repeat(60)}!`;
  await rig.start({ regex: /^(a+)+\1$/ }, 0);
  rig.log(["aa", "hidden", endless, "hidden", "aaaa"]);
  await rig.untilText(`aa\n${endless}\naaaa\n`);
});
