import { Errno } from "../../../src/sys/errno.ts";
import { setUmask } from "../../../src/sys/process.ts";
import { replaceFile } from "../../../src/sys/replace_file.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";

function folderWithFile() {
  const dir = Deno.makeTempDirSync();
  Deno.writeTextFileSync(`${dir}/file`, "old");
  return {
    dir,
    file: `${dir}/file`,
    names: () => [...Deno.readDirSync(dir)].map(({ name }) => name).sort(),
    [Symbol.dispose]: () => Deno.removeSync(dir, { recursive: true }),
  };
}

Deno.test("a replaced file has its mode whatever the umask, and a stale draft is not followed", () => {
  using folder = folderWithFile();
  Deno.symlinkSync(`${folder.dir}/elsewhere`, `${folder.file}.new`);
  const mask = setUmask(0o077);
  const result = replaceFile(folder.file, utf8("new"), { mode: 0o644 });
  setUmask(mask);
  assert.equal(result, 0);
  assert.equal(Deno.readTextFileSync(folder.file), "new");
  assert.equal(Deno.statSync(folder.file).mode! & 0o777, 0o644);
  assert.deepEqual(folder.names(), ["file"]);
});

Deno.test("a replacement that fails leaves the old file and no draft", () => {
  using folder = folderWithFile();
  assert.throws(() => replaceFile(folder.file, () => assert.fail("no room")), /no room/);
  Deno.mkdirSync(`${folder.dir}/folder`);
  assert.equal(replaceFile(`${folder.dir}/folder`, utf8("new")), -Errno.EISDIR);
  assert.equal(Deno.readTextFileSync(folder.file), "old");
  assert.deepEqual(folder.names(), ["file", "folder"]);
});
