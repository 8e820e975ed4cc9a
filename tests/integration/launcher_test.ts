import { assert } from "../support/assert.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, exists } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";

const TOOLS = [...Deno.readDirSync(BIN)].map(({ name }) => name).filter((name) => !name.startsWith("."));

/** Runs a shell command with no variables but a PATH that has no Deno, and the log's config. */
function bare(log: TestLog, command: string, ...wrapper: string[]) {
  const env = ["PATH=/usr/bin:/bin", `DLOG_CONFIG_PATH=${log.configPath}`, `BIN=${BIN}`];
  return log.ok("/usr/bin/env", ["-i", ...env, ...wrapper, "sh", "-ec", command]);
}

Deno.test("a tool runs by a relative path, through PATH and through chains of links", async () => {
  await using log = new TestLog();
  const { lines } = await bare(
    log,
    `mkdir 'a b'; ln -s "$BIN/dlogutil" 'a b/first'; ln -s 'a b/first' ./-second; ln -s "$BIN" linked
    ./-second --version; linked/dlogutil --version; PATH=$BIN dlogutil --version
    cd "$BIN"; ./dlogutil --version; sh dlogutil --version`,
  );
  assert.deepEqual(lines.map((line) => line.split(" ")[0]), Array(5).fill("dlogutil"));
});

Deno.test("every tool ignores the project around its caller, and needs no HOME", async () => {
  await using log = new TestLog();
  const files = {
    "deno.json": "{ not JSON",
    "deno.lock": "neither",
    "package.json": '{ "type": "commonjs", "dependencies": { "ini": "file:missing" }, "workspaces": 1 }',
    ".npmrc": "=[",
    "tsconfig.json": "{",
  };
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${log.dir}/${name}`, text);
  const { lines, stderr } = await bare(log, TOOLS.map((tool) => `"$BIN/${tool}" --version`).join("\n"));
  assert.deepEqual([lines.map((line) => line.split(" ")[0]), stderr], [TOOLS, ""]);
  assert.ok(!exists(`${log.dir}/node_modules`));
});

Deno.test("a tool that is installed inside another project ignores it, and falls back on deno from PATH", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/package.json`, '{ "type": "commonjs" }');
  Deno.writeTextFileSync(`${log.dir}/deno.json`, "{ not JSON");
  Deno.symlinkSync(Deno.execPath(), `${log.dir}/deno`);
  const { stdout } = await bare(log, 'cp "$BIN/dlogutil" .; PATH=$PWD dlogutil --version');
  assert.match(stdout, /^dlogutil /);
});

Deno.test("tools work, and say nothing, where Deno's cache cannot be made", async () => {
  await using log = await TestLog.start();
  const { stdout, stderr } = await bare(
    log,
    'export HOME=/proc/none; "$BIN/dlogsend" hello; DENO_DIR=/dev/null/cache "$BIN/dlogutil" -d -v raw',
  );
  assert.deepEqual([stdout, stderr], ["hello\n", ""]);
});

testIf(
  [needsProgram("script")],
  "nor on a terminal, and a redirected program gets no trace of that",
  async () => {
    await using log = await TestLog.start();
    const commands = [
      "$BIN/dlogsend homeless",
      'HOME=/proc/none $BIN/dlog_redirect_stdout -- sh -c "env | grep ^DENO; echo redirected"',
    ];
    assert.equal((await bare(log, `script -qec '${commands.join("; ")}' /dev/null`)).stdout, "");
    assert.deepEqual(await log.messages("-b", "all"), ["homeless", "redirected"]);
  },
);

testIf([needsRoot], "a tool runs with no network, as a user who has no account and no HOME", async () => {
  await using log = await TestLog.start();
  await run("cp", ["-R", `${BIN}/../bin`, `${BIN}/../lib`, log.dir]);
  const stranger = ["unshare", "--net", "setpriv", "--reuid=54321", "--regid=54321", "--clear-groups"];
  assert.equal((await bare(log, "bin/dlogsend hello", ...stranger)).stderr, "");
  assert.deepEqual((await log.entries()).map(({ uid, message }) => [uid, message]), [[54321, "hello"]]);
});

Deno.test("a tool runs in a folder that has been removed", async () => {
  await using log = new TestLog();
  assert.match(
    (await bare(log, 'mkdir gone; cd gone; rmdir ../gone; "$BIN/dlogutil" --version')).stdout,
    /^dlogutil /,
  );
});

Deno.test("a tool has the pid that its caller started, and gets its arguments as they are", async () => {
  await using log = await TestLog.start();
  const { pid } = await log.ok("dlogsend", ["--", "--allow-all", "$HOME  *", "'"]);
  assert.deepEqual((await log.entries()).map((entry) => [entry.pid, entry.message]), [[
    pid,
    "--allow-all $HOME  * '",
  ]]);
});

Deno.test("a program that a tool execs gets the caller's variables, and no others", async () => {
  await using log = await TestLog.start();
  const { stdout } = await bare(
    log,
    `export f=1 d=2; env | sort >direct; "$BIN/dlog_redirect_stdout" -- sh -c 'env | sort >launched'
    grep -c . direct; diff direct launched`,
  );
  assert.ok(Number(stdout) >= 5);
});
