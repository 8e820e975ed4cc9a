import { Buffer } from "node:buffer";
import { BackgroundDisk } from "../../../src/daemon/files/background_disk.ts";
import { TIZEN3_FILE_MAGIC } from "../../../src/protocol/tizen3/entry.ts";
import { BlockingDisk } from "../../../src/rotate/blocking_disk.ts";
import { RotatingFile, type RotationOptions } from "../../../src/rotate/rotating_file.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";

type Folder = Record<string, string>;

/** On each kind of disk, writes `lines` to `log`, which by default rotates at two bytes, and checks the folder. */
function testRotation(
  name: string,
  options: Partial<RotationOptions>,
  before: Folder,
  lines: string[],
  after: Folder,
) {
  Deno.test(name, async () => {
    for (const disk of [new BlockingDisk(), new BackgroundDisk({ track: (work) => work })]) {
      const dir = Deno.makeTempDirSync();
      for (const [name, text] of Object.entries(before)) {
        Deno.writeFileSync(`${dir}/${name}`, Buffer.from(text, "latin1"));
      }
      const file = new RotatingFile({ path: `${dir}/log`, rotateBytes: 2, keep: 2, ...options }, disk);
      await file.open();
      for (const line of lines) {
        await file.append(utf8(line));
        await file.rotateIfFull();
      }
      if (disk instanceof BlockingDisk) disk.close();
      const read = (name: string) => Buffer.from(Deno.readFileSync(`${dir}/${name}`)).toString("latin1");
      const found = Object.fromEntries([...Deno.readDirSync(dir)].map(({ name }) => [name, read(name)]));
      Deno.removeSync(dir, { recursive: true });
      assert.deepEqual(found, after, disk.constructor.name);
    }
  });
}

const TIZEN3_FILE = Buffer.from(Uint32Array.of(TIZEN3_FILE_MAGIC).buffer).toString("latin1");

testRotation("the newest rotated file is .1, and the oldest is dropped", {}, {}, ["a\n", "b\n", "c\n"], {
  log: "",
  "log.1": "c\n",
  "log.2": "b\n",
});
testRotation(
  "a rotation that was cut short drops nothing more when it is repeated",
  {},
  { "log.2": "old\n" },
  ["a\n"],
  { log: "", "log.1": "a\n", "log.2": "old\n" },
);
testRotation("with no file to keep, a full file is emptied", { keep: 0 }, {}, ["a\n", "b"], { log: "b" });
testRotation("a torn line is ended before the next", {}, { log: "x" }, ["a\n"], {
  log: "",
  "log.1": "x\na\n",
});
testRotation("a binary file gets no line end", { binary: true }, { log: "x" }, ["a"], {
  log: "",
  "log.1": "xa",
});
testRotation("suffixes can be padded", { suffixDigits: 2 }, { "log.01": "old\n" }, ["a\n"], {
  log: "",
  "log.01": "a\n",
  "log.02": "old\n",
});
testRotation("a full file is added to before it rotates", {}, { log: "x\n" }, ["a\n"], {
  log: "",
  "log.1": "x\na\n",
});
testRotation("a full file can be rotated first", { rotatesFirst: true }, { log: "x\n" }, ["a"], {
  log: "a",
  "log.1": "x\n",
});
testRotation(
  "a binary file of Tizen 3 can be rotated first",
  { rotatesFirst: true, rotateBytes: 99 },
  { log: TIZEN3_FILE },
  ["a\n"],
  { log: "a\n", "log.1": TIZEN3_FILE },
);
