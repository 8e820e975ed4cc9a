import { assert } from "../support/assert.ts";
import { exists, ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { ISU_PUBLIC_KEY, ISU_ZIP, onHost, PACKAGES, VERSION } from "./support/packages.ts";

const TARBALL = `${PACKAGES}/tizen-dlog-${VERSION}.tgz`;
const QUIETLY = ["--no-audit", "--no-fund", "--prefer-offline"];

/** With no Deno on PATH but the package's own, and an empty cache. */
async function assertToolsWork(log: TestLog, bin: string) {
  const env = { PATH: `${bin}:/usr/bin:/bin`, DENO_DIR: `${log.dir}/deno-cache` };
  const shell = async (command: string) => (await log.ok("/bin/sh", ["-c", command], { env })).stdout;
  for (const { name } of Deno.readDirSync(`${ROOT}/src/bin`)) {
    const tool = name.replace(".ts", "");
    assert.equal(await shell(`${tool} --version`), `${tool} ${VERSION}\n`);
  }
  const daemon = await log.startDaemon({ command: [`${bin}/dlog_logger`], env });
  assert.match(Deno.readLinkSync(`/proc/${daemon.pid}/exe`), new RegExp(`^${log.dir}/.*/@deno/`));
  assert.equal(
    await shell("dlogsend one && dlog_redirect_stdout -- echo two && dlogutil -d -v raw"),
    "one\ntwo\n",
  );
  assert.match(await shell(`dlog_isu verify ${ISU_ZIP} --key ${ISU_PUBLIC_KEY}`), /^verified dlog/);
  const viewer = log.spawn(`${bin}/dlogview`, ["--no-open", "--port=0", "/dev/null"], { env });
  const url = await until(() => `dlogview's URL: ${viewer.stderr}`, () => viewer.lines[0]);
  assert.match(await (await fetch(`${url}main.js`)).text(), /Show in context/);
  assert.ok(!exists(`${env.DENO_DIR}/dl`), "Deno has downloaded no bundler");
}

async function assertInstallsGlobally(log: TestLog, source: string) {
  const prefix = `${log.dir}/my tools`;
  const { stderr } = await onHost("npm", ["install", "-g", ...QUIETLY, "--prefix", prefix, source], {
    cwd: log.dir,
  });
  assert.doesNotMatch(stderr, /EBADENGINE/);
  assert.ok(exists(`${prefix}/lib/node_modules/@tizen/dlog/README.md`));
  await assertToolsWork(log, `${log.dir}/my tools/bin`);
}

/** Runs a program in `folder` that writes an entry with one library, and reads it with the other. */
async function assertLibrariesWork(log: TestLog, folder: string, ...permissions: string[]) {
  Deno.writeTextFileSync(
    `${folder}/main.ts`,
    `import { createLogger, type Logger } from "@tizen/dlog/dlog";
    import { openLog } from "@tizen/dlog/dlogutil";
    const logger: Logger = createLogger("elsewhere");
    logger.info("from a program");
    for await (const entry of openLog({ mode: "dump" })) if (entry.tag === "elsewhere") console.log(entry.message);`,
  );
  const { stdout } = await log.ok(Deno.execPath(), [
    "run",
    "--check",
    "--allow-ffi",
    ...permissions,
    "main.ts",
  ], {
    cwd: folder,
  });
  assert.equal(stdout, "from a program\n");
}

Deno.test("npm install -g of what npm pack writes puts working tools on PATH", async () => {
  await using log = new TestLog();
  const { lines } = await onHost("npm", ["pack", ROOT], { cwd: log.dir });
  await assertInstallsGlobally(log, `./${lines.at(-1)}`);
});

/** A repository of the work tree, so that what is not yet committed is tested too. */
async function gitUrl(log: TestLog) {
  const git =
    `git --git-dir=${log.dir}/dlog.git --work-tree=${ROOT} -c user.name=test -c user.email=test@localhost`;
  await onHost("sh", [
    "-ec",
    `git init -q --bare ${log.dir}/dlog.git; ${git} add -A; ${git} commit -qm test`,
  ]);
  return `git+file://${log.dir}/dlog.git`;
}

Deno.test("npm install -g of a local git URL puts working tools on PATH", async () => {
  await using log = new TestLog();
  await assertInstallsGlobally(log, await gitUrl(log));
});

Deno.test("a project that installs a git URL gets both libraries", async () => {
  await using log = await TestLog.start();
  Deno.writeTextFileSync(`${log.dir}/package.json`, "{}");
  await onHost("npm", ["install", ...QUIETLY, await gitUrl(log)], { cwd: log.dir });
  await assertLibrariesWork(log, log.dir, "--allow-read=node_modules");
});

Deno.test("a project that installs the released tarball gets the tools and both libraries", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/package.json`, "{}");
  await onHost("npm", ["install", ...QUIETLY, TARBALL], { cwd: log.dir });
  assert.ok(exists(`${log.dir}/node_modules/@tizen/dlog/README.md`));
  await assertToolsWork(log, `${log.dir}/node_modules/.bin`);
  await assertLibrariesWork(log, log.dir);
});

Deno.test("a Deno project imports both libraries from a checkout that it links", async () => {
  await using log = await TestLog.start();
  Deno.writeTextFileSync(`${log.dir}/deno.json`, JSON.stringify({ links: [ROOT] }));
  await assertLibrariesWork(log, log.dir);
});
