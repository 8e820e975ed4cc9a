import { basename, dirname, resolve } from "node:path";
import { configManPage, manPage } from "../../packaging/man_page.ts";
import { tableRows } from "../../packaging/roff.ts";
import { describeTools } from "../../packaging/tools.ts";
import { type Key, KEYS } from "../../src/config/keys.ts";
import { BUFFERS } from "../../src/model/buffer.ts";
import { getopt } from "../../src/tools/shared/getopt.ts";
import { assert } from "../support/assert.ts";
import { needsC } from "../support/c_build.ts";
import { type Block, blocksOf, runExamples } from "../support/examples.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { exists, ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";

function* filesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    yield* isDirectory ? filesIn(`${folder}/${name}`) : [`${folder}/${name}`];
  }
}

const pages = [`${ROOT}/README.md`, ...filesIn(`${ROOT}/docs`)].filter((path) => path.endsWith(".md"));

const isInternal = (page: string) => /\/(architecture|development|formats|internals)\.md$/.test(page);
const read = (page: string) => Deno.readTextFileSync(resolve(ROOT, "docs", page));
const sectionOf = (page: string, heading: string) =>
  read(page).split(`\n## ${heading}\n`)[1].split("\n## ")[0];
const shell = (...lines: string[]): Block => ({ info: "sh", code: lines.join("\n") });

for (const page of pages) {
  // Only the internal pages may have diagrams and samples of a format, which cannot be run.
  const blocks = blocksOf(read(page)).filter(({ info }) => !(isInternal(page) && /^(text|json)$/.test(info)));
  if (blocks.length === 0) continue;
  const needs = [
    ...blocks.some(({ info }) => info.startsWith("c ")) ? needsC : [],
    ...["openssl", "mksquashfs", "node"].filter((name) => read(page).includes(name)).map(needsProgram),
  ];
  testIf(needs, `the examples of ${basename(page)} run as printed`, () => runExamples(blocks));
}

Deno.test("the examples in the libraries' comments run, and all TypeScript examples have the right types", async () => {
  const comments = [...filesIn(`${ROOT}/src`)].filter((path) => path.endsWith(".ts"))
    .flatMap((path) => Deno.readTextFileSync(path).match(/^ *\* ```[^]*?```$/gm) ?? [])
    .flatMap((comment) => blocksOf(comment.replace(/^ *\* ?/gm, "")));
  assert.ok(comments.length > 0);
  const typed = [...comments, ...pages.map(read).flatMap(blocksOf)].filter(({ info }) => info === "ts");
  const files = typed.map(({ code }, index) => ({ info: `ts typed/${index}.ts`, code }));
  await runExamples([...comments, shell("mkdir typed"), ...files, shell("command deno check typed -q")]);
});

Deno.test("the guide's counterparts of journalctl run, and every time and query in the manual is taken", async () => {
  const samples = (heading: string) =>
    tableRows(sectionOf("finding.md", heading)).flatMap(([cell]) => cell.match(/(?<=^`|, `)[^`]+/g)!)
      .filter((sample) => !sample.endsWith(":"));
  const counterparts = tableRows(sectionOf("guide.md", "If you know journalctl or logcat"));
  await runExamples([shell(
    ...samples("Times").map((time) => `dlogutil -d --since="${time}"`),
    ...samples("Queries").map((query) => `dlogutil -d --query="${query}"`),
    ...counterparts.map(([, , cell]) => cell.replaceAll("`", "") + (cell.includes("-T") ? " # Ctrl-C" : "")),
  )]);
});

Deno.test("the examples in the help of the everyday tools run, and the others' have valid options", async () => {
  const lines = ["make() { echo built; }", "dlogutil -d | tee saved.log device.log >main"];
  for (const { name, examples, options, stopAtOperand } of await describeTools()) {
    for (const [command] of examples) {
      const words = command.slice(command.indexOf(name)).match(/'[^']*'|\S+/g)!.slice(1);
      getopt(options, words, { stopAtOperand });
      if (!/^(dlog(util|send|ctl|metrics)|logcat)$/.test(name)) continue;
      const follows = /^(dlogutil|logcat)(?!.* (-[dtL]|--dumpfile) )/.test(command);
      lines.push(command.replace("4242", "$PPID") + (follows ? " -d" : ""));
    }
  }
  await runExamples([shell(...lines)]);
});

Deno.test("an example that is wrong, or that nothing runs, is found", async () => {
  const wrong: [Block, RegExp][] = [
    [{ info: "python", code: "print()" }, /nothing runs/],
    [{ info: "c unused.c", code: "" }, /no later command/],
    [shell("rm /run/dlog/main.wr"), /may not touch/],
    [shell("dlogutil --nonsense && true"), /nonsense/],
    [{ info: "console", code: "$ dlogutil -d -v raw boot\nstopping services\n" }, /starting services/],
    [{ info: "ini dlog.conf", code: "mian_size=1M\n" }, /mian_size/],
  ];
  for (const [block, message] of wrong) await assert.rejects(runExamples([block]), message);
  assert.throws(() => blocksOf("Type:\n\n    dlogutil\n"), /fenced/);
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

Deno.test("the architecture page names every folder, and only files that exist", () => {
  const page = read("architecture.md");
  const folders = ["src", "src/daemon", "src/services"].flatMap((
    path,
  ) => [...Deno.readDirSync(`${ROOT}/${path}`)]);
  for (const { name, isDirectory } of folders) assert.ok(!isDirectory || page.includes(`\`${name}/\``), name);
  const files = sectionOf("architecture.md", "One entry, from a call to a screen").match(
    /[\w/]+\.(ts|c)\b/g,
  )!;
  assert.deepEqual(files.filter((file) => !exists(`${ROOT}/src/${file}`)), []);
});

Deno.test("the pages for users have fewer than 20,000 words", () => {
  const words = pages.filter((page) => !isInternal(page)).flatMap((page) => read(page).match(/\S+/g)!);
  assert.ok(words.length < 20_000, `${words.length} words`);
});

Deno.test("the configuration page has every key with its default, and no other", () => {
  const documented = new Set<string>();
  const firstCells = read("configuration.md").match(/^\| `.*?(?= \| )/gm)!.join("");
  for (const [, name, shown] of firstCells.matchAll(/`(\w+)=([^`]*)`/g)) {
    const names = ["write", "ctl"].flatMap((kind) =>
      BUFFERS.map((
        buffer,
      ) => [name.replace("SOCKET", `BUFFER_${kind}_sock`).replace("BUFFER", buffer), buffer])
    ).filter(([key]) => key in KEYS && !/^(kmsg|syslog)_write/.test(key));
    assert.ok(names.length > 0, `${name} is no key`);
    for (const [key, buffer] of names) {
      const [parse, fallback] = KEYS[key as Key];
      assert.deepEqual(parse(shown.replace("BUFFER", buffer)), parse(fallback), key);
      documented.add(key);
    }
  }
  const withoutEffect = /^(kmsg|syslog)(_write_sock.*)?$/;
  assert.deepEqual(Object.keys(KEYS).filter((key) => !documented.has(key) && !withoutEffect.test(key)), []);
});

testIf(
  [needsProgram("groff")],
  "the man pages have the manual's keys, files, variables and syntax",
  async () => {
    const tools = await describeTools();
    const names = tools.map(({ name }) => name);
    const render = async (input: string) => {
      const { stdout, stderr } = await run("groff", ["-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=2000n"], {
        input,
      });
      assert.equal(stderr, "");
      assert.doesNotMatch(stdout, /`|\]\(|\*\*/, "Markdown is left");
      return stdout;
    };
    const config = await render(configManPage(names));
    for (const text of ["DLOG.CONF(5)", "limiter|TAG|P", "keep_boots=0"]) {
      assert.ok(
        config.includes(text),
        text,
      );
    }
    for (const tool of tools) {
      const page = await render(manPage(tool, names));
      assert.match(page, /^ENVIRONMENT\n[^]*^FILES\n[^]*dlog\.conf\(5\)/m, tool.name);
      if (tool.name === "dlogutil") assert.match(page, /^QUERIES\n[^]*is:crash[^]*^TIMES\n[^]*yesterday/m);
      assert.equal(page.includes("adb_keys"), tool.name === "dlog_adbd");
    }
  },
);
