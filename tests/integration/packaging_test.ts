import manifest from "../../deno.json" with { type: "json" };
import npmManifest from "../../package.json" with { type: "json" };
import { completionScript } from "../../packaging/completion.ts";
import { npmLauncher } from "../../packaging/launcher.ts";
import { npmLibraries } from "../../packaging/npm_libraries.ts";
import { manPage } from "../../packaging/man_page.ts";
import { multiCallSource } from "../../packaging/standalone.ts";
import { describeTools } from "../../packaging/tools.ts";
import { optionSynopsis } from "../../src/tools/shared/help.ts";
import { assert } from "../support/assert.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";

const tools = await describeTools();
const names = tools.map(({ name }) => name);
const readProjectFile = (path: string) => Deno.readTextFileSync(`${ROOT}/${path}`);

testIf(
  [needsProgram("groff")],
  "each man page renders without a warning, with every option and example",
  async () => {
    const awkward = { ...tools[0]!, examples: [[".hidden 'a\\nb' ~ ^ `x`", "takes 5 µs"]] as const };
    for (const tool of [...tools, awkward]) {
      const page = await run("groff", ["-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=2000n"], {
        input: manPage(tool, names),
      });
      assert.equal(page.stderr, "");
      const options = Object.entries(tool.options).map((
        [name, spec],
      ) => [optionSynopsis(name, spec), spec.help]);
      for (const text of [...options, ...tool.examples].flat()) assert.ok(page.stdout.includes(text), text);
    }
  },
);

Deno.test("bash completes options, their values, commands and files", async () => {
  await using log = new TestLog();
  const scripts = tools.map(completionScript).join("");
  const complete = async (...words: string[]) => {
    const ask = 'COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _$1; printf "%s\\n" "${COMPREPLY[@]}"';
    return (await log.ok("/bin/bash", ["-c", scripts + ask, "bash", ...words])).lines.filter(Boolean);
  };
  for (const { name, options } of tools) {
    assert.deepEqual(await complete(name, "--"), Object.keys(options).map((option) => `--${option}`));
  }
  assert.deepEqual(await complete("dlogutil", "-v", "threadt"), ["threadtime"]);
  assert.deepEqual(await complete("dlogutil", "--color", "=", "n"), ["never"]);
  assert.deepEqual(await complete("dlogutil", "--color", "="), await complete("dlogutil", "--color", ""));
  assert.deepEqual(await complete("dlogutil", "--dumpfile", "dlog.c"), ["dlog.conf"]);
  assert.deepEqual(await complete("dlogutil", "--pid", ""), []);
  assert.deepEqual(await complete("dlog_isu", "ver"), ["verify"]);
  assert.deepEqual(await complete("dlog_isu", "verify", "dlog.c"), ["dlog.conf"]);
  assert.ok((await complete("dlog_redirect_stdout", "--", "ech")).includes("echo"));
});

Deno.test("the npm package has today's exports of each library", async () => {
  for (const [name, text] of Object.entries(await npmLibraries())) {
    assert.equal(
      readProjectFile(`packaging/npm/lib/${name}`),
      text,
      "run `deno task build --npm`, and commit",
    );
  }
});

Deno.test("the npm package has today's launcher for each tool", () => {
  const launchers = [...Deno.readDirSync(`${ROOT}/packaging/npm/bin`)].map(({ name }) => name).sort();
  assert.deepEqual(
    launchers.map((name) => readProjectFile(`packaging/npm/bin/${name}`)),
    names.map(npmLauncher),
    "run `deno task build --npm`, and commit packaging/npm/bin",
  );
});

Deno.test("deno.json, package.json and the spec agree on versions", () => {
  const spec = readProjectFile("packaging/dlog.spec");
  assert.deepEqual([npmManifest.version, /^Version: +(.*)/m.exec(spec)![1]], [
    manifest.version,
    manifest.version,
  ]);
  for (const [name, version] of Object.entries(npmManifest.optionalDependencies)) {
    if (name.startsWith("@deno/")) assert.ok(spec.includes(`%global deno_version ${version}\n`));
  }
  const page = JSON.parse(readProjectFile("src/services/viewer/page/deno.json"));
  const imports = { ...manifest.imports, ...page.imports };
  for (const [name, version] of Object.entries(npmManifest.dependencies)) {
    assert.equal(imports[name], `npm:${name}@${version}`);
  }
});

Deno.test("each shipped drop-in is valid", async () => {
  for (const { name } of Deno.readDirSync(`${ROOT}/packaging/config`)) {
    await using log = new TestLog();
    Deno.copyFileSync(`${ROOT}/packaging/config/${name}`, log.configPath);
    assert.equal((await log.ok("dlog_logger", ["--check-config"])).stderr, "", name);
  }
});

Deno.test("the multi-call entry runs the tool that it is called as", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/entry.js`, multiCallSource());
  const callAs = (name: string) =>
    log.run("/bin/bash", [
      ...["-c", `exec -a /usr/bin/${name} "$@"`, "bash", Deno.execPath()],
      ...["run", "-A", "--config", `${ROOT}/deno.json`, "entry.js", "--version"],
    ]);
  for (const name of ["dlogsend", "dlog_isu"]) {
    assert.equal((await callAs(name)).stdout, `${name} ${manifest.version}\n`);
  }
  const { code, stderr } = await callAs("other");
  assert.deepEqual([code, stderr], [2, `dlog: run this through a link named one of: ${names.join(", ")}\n`]);
});

Deno.test("a standalone build without a real denort fails with the remedy, and leaves nothing", async () => {
  await using log = new TestLog();
  for (
    const [denort, reason] of [["/nonexistent", /set DENORT_BIN to a copy/], [
      Deno.execPath(),
      /not deno itself/,
    ]] as const
  ) {
    const source = `import { buildStandalone } from "${ROOT}/packaging/standalone.ts";
      await buildStandalone(Deno.cwd()).catch(({ message }) => console.log(message));`;
    assert.match(
      (await log.ok(Deno.execPath(), ["eval", source], { env: { DENORT_BIN: denort } })).stdout,
      reason,
    );
    assert.deepEqual([...Deno.readDirSync(log.dir)].map(({ name }) => name), ["dlog.conf"]);
  }
});

Deno.test("the package task names the programs that it lacks, and refuses an unknown architecture", async () => {
  const attempt = (...args: string[]) =>
    run(Deno.execPath(), ["run", "-A", "packaging/package.ts", ...args], {
      cwd: ROOT,
      env: { PATH: "/nonexistent" },
    });
  const lacking = await attempt();
  assert.equal(lacking.code, 1);
  assert.match(lacking.stderr, /^[^\n]*rpmbuild \(Debian package rpm\), mksquashfs [^\n]*\n$/);
  const unknown = await attempt("--arch", "armv7l");
  assert.equal(unknown.code, 2);
  assert.match(unknown.stderr, /x86_64.*aarch64/);
});
