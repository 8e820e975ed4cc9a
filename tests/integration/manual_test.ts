import { dirname, resolve } from "node:path";
import { KEYS } from "../../src/config/keys.ts";
import { assert } from "../support/assert.ts";
import { BIN, exists, ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

function* filesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    yield* isDirectory ? filesIn(`${folder}/${name}`) : [`${folder}/${name}`];
  }
}

const pages = [`${ROOT}/README.md`, ...filesIn(`${ROOT}/docs`)].filter((path) => path.endsWith(".md"));

/** The code blocks of a page, or of a source file's JSDoc. */
function blocks(path: string, language: string) {
  const text = Deno.readTextFileSync(path).replace(path.endsWith(".ts") ? /^ *\* ?/gm : /^$/g, "");
  return [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, code]) => code);
}

Deno.test("every TypeScript example in the manual and the libraries checks and runs", async () => {
  await using log = await TestLog.start({ handle_logd: 1 });
  const examples = [...pages, ...filesIn(`${ROOT}/src`)].flatMap((path) => blocks(path, "ts"));
  assert.ok(examples.length > 8);
  const imports = {
    "@tizen/dlog/dlog": `${ROOT}/src/libdlog/mod.ts`,
    "@tizen/dlog/dlogutil": `${ROOT}/src/libdlogutil/mod.ts`,
  };
  Deno.writeTextFileSync(`${log.dir}/deno.json`, JSON.stringify({ imports }));
  const names = examples.map((_, index) => `example${index}.ts`);
  examples.forEach((code, index) => Deno.writeTextFileSync(`${log.dir}/${names[index]}`, code));
  await log.ok(Deno.execPath(), ["check", ...names]);
  for (const name of names) await log.ok(Deno.execPath(), ["run", "--allow-ffi", name]);
  assert.ok((await log.messages("-b", "all")).includes("link eth0 is up"));
});

Deno.test("the README's session prints what it shows", async () => {
  await using log = await TestLog.start();
  const lines = blocks(`${ROOT}/README.md`, "console")[0].split("\n");
  const script = lines.filter((line) => line.startsWith("$ ")).map((line) => line.slice(2)).join("\n");
  const { stdout } = await log.ok("/bin/sh", ["-ec", script], {
    env: { PATH: `${BIN}:${Deno.env.get("PATH")}` },
  });
  const withoutPids = (text: string) => text.replace(/\( *\d+\)|pid \d+/g, "PID");
  assert.equal(withoutPids(stdout), withoutPids(lines.filter((line) => !line.startsWith("$ ")).join("\n")));
});

Deno.test("every link in the manual leads to a file and a heading", () => {
  for (const page of pages) {
    for (
      const [link, file, anchor] of Deno.readTextFileSync(page).matchAll(
        /\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g,
      )
    ) {
      const target = file === "" ? page : resolve(dirname(page), file);
      assert.ok(exists(target), `${page}: ${link}`);
      const headings = [...Deno.readTextFileSync(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-")
      );
      assert.ok(anchor === undefined || headings.includes(anchor), `${page}: ${link}`);
    }
  }
});

Deno.test("the configuration page names every key", () => {
  const page = Deno.readTextFileSync(`${ROOT}/docs/configuration.md`);
  const general = (key: string) =>
    key.replace(/_sock_.*/, "_sock").replace(
      /^(main|radio|system|apps|kmsg|syslog|events|crash)_(?=size|\w+_sock)/,
      "BUFFER_",
    ).replace(/_(main|radio|system|apps)$/, "_BUFFER");
  assert.deepEqual(Object.keys(KEYS).filter((key) => !page.includes(`\`${general(key)}\``)), []);
});
