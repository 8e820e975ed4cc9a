// Each earlier release, built from the repository's history, together with the current version.
import { assert } from "../support/assert.ts";
import { numberedLines, sendLines } from "../support/backends.ts";
import { linesOf, untilLine } from "../support/kept_files.ts";
import { LoggerDevices, needsLoggerDevices } from "../support/logger_device.ts";
import { testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { CheckoutLog, RELEASES } from "../support/releases.ts";
import { parseJsonLines } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { assertRuns, bootDevice, crashUntilFallback, FALLBACK, startTraffic } from "./isu_device.ts";
import { Container, CORE_RPMS, UNIT } from "./support/container.ts";
import { CURRENT, ISU_ZIP, rpmPath, VERSION } from "./support/packages.ts";
import { packageRelease } from "./support/released_packages.ts";

/** Enough to seal chunks. The last is too long for one write to a pipe, or for a block of the zero-copy region. */
const HISTORY = [...numberedLines(0, 3000, 100), "long".repeat(5000)];

/** Runs a program in which `dlog` and `dlogutil` are the libraries of the log's checkout. */
async function runProgram(log: CheckoutLog, source: string) {
  const { exports } = JSON.parse(Deno.readTextFileSync(`${log.root}/deno.json`));
  const imports = ["dlog", "dlogutil"].map((name) =>
    `import * as ${name} from "${log.root}/${exports[`./${name}`]}";`
  );
  return (await log.ok(Deno.execPath(), ["eval", "--no-config", imports.join("") + source])).lines;
}

/** Writes in every way with one checkout's programs. Returns the messages that main should get. */
async function writeEveryWay(log: CheckoutLog) {
  await sendLines(log, HISTORY);
  await runProgram(log, `dlog.printTo("main", dlog.Priority.WARN, "program", "from the %s", "library");`);
  await log.ok("dlog_redirect_stdout", ["--nofallback", "--", "echo", "from stdout"]);
  await until("the redirected line", async () => (await log.messages("-t", "1")).includes("from stdout"));
  await log.ok("dlogsend", ["-k", "critical"]);
  assert.match(linesOf(`${log.dir}/critical.a`).at(-1)!, /: critical$/);
  return [...HISTORY, "from the library", "from stdout", "critical"];
}

/** Reads in every way with one checkout's programs. */
async function assertReadsEveryWay(log: CheckoutLog, messages: string[]) {
  assert.deepEqual(await log.messages(), messages);
  assert.deepEqual((await log.ok("logcat", ["-d", "-b", "main", "-v", "raw"])).lines.slice(1), messages);
  const source = `for await (const { message } of dlogutil.openLog({ mode: "dump" })) console.log(message);`;
  assert.deepEqual(await runProgram(log, source), messages);
  assert.equal(
    JSON.parse((await log.ok("dlogmetrics", ["--json", "-b", "main"])).stdout).entries,
    messages.length,
  );
}

/** Stores entries, and returns a check that a later daemon has them with every field unchanged. */
async function storeHistory(box: Container, tag: string) {
  await box.ok(`dlogsend -b radio -t ${tag}`, { input: HISTORY.join("\n") + "\n", user: "nobody" });
  // The installed dlogutil reads, and the first release's prints neither of these fields.
  const read = async () =>
    (await box.entries("-b radio")).filter((entry) => entry.tag === tag)
      .map((entry) => ({ ...entry, msg: undefined, process: undefined }));
  const stored = await read();
  assert.deepEqual(stored.map(({ message }) => message), HISTORY);
  return async () => assert.deepEqual(await read(), stored);
}

async function assertNothingLost(traffic: ReturnType<typeof startTraffic>) {
  for (const { tag, code, sent } of await traffic.stop()) {
    assert.equal(code, 0, tag);
    assert.deepEqual(traffic.numbers(tag), Array.from({ length: sent }, (_, index) => index + 1), tag);
  }
  assert.deepEqual(traffic.entries().filter(({ lost }) => lost !== undefined), []);
}

for (const release of RELEASES) {
  const { version } = release;
  const released = await packageRelease(release);

  Deno.test(`the programs that stand for ${version} are that version's`, async () => {
    await using log = new CheckoutLog();
    log.root = released.root;
    for (const tool of ["dlog_logger", "dlogsend", "dlogutil"]) {
      assert.equal((await log.ok(tool, ["--version"])).stdout, `${tool} ${version}\n`);
    }
  });

  Deno.test(`${version} reads a ring with programs' names, goes on with it, and hands it back`, async () => {
    await using log = new CheckoutLog({ main_size: "256K" });
    const sent: string[] = [];
    const send = async (count: number) => {
      const lines = numberedLines(sent.length, count, 100);
      await sendLines(log, lines);
      sent.push(...lines);
    };
    /** Checks what both versions read, and returns the names that the current one finds. */
    const read = async () => {
      log.root = released.root;
      assert.deepEqual(await log.messages(), sent);
      log.root = ROOT;
      const entries = await log.entries();
      assert.deepEqual(entries.map(({ message }) => message), sent);
      return entries.map(({ process }) => process);
    };
    const handTo = async (root: string) => {
      log.root = root;
      await log.restartDaemon();
    };
    await log.startDaemon();
    await send(1000);
    assert.deepEqual(new Set(await read()), new Set(["dlogsend"]));

    // A few entries stay in the open chunk with the named ones.
    await handTo(released.root);
    await send(3);
    await read();
    await handTo(ROOT);
    assert.deepEqual(await read(), [...Array(1000).fill("dlogsend"), undefined, undefined, undefined]);

    // More of them overwrite its names, and seal it.
    await handTo(released.root);
    await send(1000);
    await handTo(ROOT);
    await send(1);
    const names = await read();
    assert.deepEqual([names[0], names.at(-1)], ["dlogsend", "dlogsend"]);
    assert.deepEqual(new Set(names.slice(1000, -1)), new Set([undefined]));
  });

  const pairs = [
    { name: `${version}'s programs with the current daemon`, clients: released.root, daemon: ROOT },
    { name: `the current programs with ${version}'s daemon`, clients: ROOT, daemon: released.root },
  ];

  for (const { name, clients, daemon } of pairs) {
    for (const backend of ["pipe", "zero-copy"]) {
      Deno.test(`${name} write, read, follow, filter and clear, on the ${backend} backend`, async () => {
        await using log = new CheckoutLog({ backend, stdout_enable_main: 1 });
        log.root = daemon;
        await log.startDaemon({ socket: `${log.runtimeDir}/main.wr` });
        log.root = clients;
        const follower = log.spawn("dlogutil", ["-v", "json"]);
        const messages = await writeEveryWay(log);
        await follower.untilOutput('"critical"');
        assert.deepEqual(parseJsonLines(follower.lines).map(({ message }) => message), messages);
        const sizes = [];
        for (const root of [clients, daemon]) {
          log.root = root;
          await assertReadsEveryWay(log, messages);
          sizes.push((await log.ok("dlogutil", ["-g", "-b", "main"])).stdout);
        }
        assert.equal(sizes[0], sizes[1]);

        log.root = clients;
        await log.ok("dlogutil", ["-c"]);
        await log.ok("dlogctl", ["-t", "NOISY", "-s", "deny"]);
        log.root = daemon;
        for (const tag of ["NOISY", "quiet"]) await log.ok("dlogsend", ["-t", tag, `from ${tag}`]);
        log.root = clients;
        assert.deepEqual(await log.messages(), ["from quiet"]);
      });
    }

    testIf(needsLoggerDevices, `${name} share the logger backend's devices`, async () => {
      await using devices = await LoggerDevices.mount();
      await using log = new CheckoutLog(devices.settings);
      const saved = `${log.dir}/kept.log`;
      log.configure({ dlog_logger_conf_kept: `dlogutil -b main -v raw -f ${saved}` });
      log.root = clients;
      const messages = numberedLines(0, 500, 100);
      await sendLines(log, messages);
      for (const root of [clients, daemon]) {
        log.root = root;
        await assertReadsEveryWay(log, messages);
      }
      log.spawn("dlog_logger");
      await untilLine(saved, messages.at(-1)!);
      assert.deepEqual(linesOf(saved), messages);
    });
  }

  Deno.test(`an RPM upgrade from ${version}, and a downgrade to it, keep the history and lose no entry`, async () => {
    const extras = ["deno-libdlog", "dlog-config-persistent-logs"];
    await using box = await Container.boot({ rpms: extras, packages: released });
    box.write("/etc/dlog.conf.d/test.conf", "write_timeout_ms=60000\n");
    await assertRuns(box, version, UNIT, version);
    const checks = [await storeHistory(box, "first")];
    const traffic = startTraffic(box);
    await traffic.flows();
    for (const packages of [CURRENT, released]) {
      const flags = packages === CURRENT ? "-U" : "-U --oldpackage";
      await box.rpm(flags, [...CORE_RPMS, ...extras].map((name) => rpmPath(name, packages)));
      await assertRuns(box, packages.version, UNIT, packages.version);
      await traffic.flows();
      checks.push(await storeHistory(box, `under-${packages.version}`));
      for (const check of checks) await check();
    }
    await assertNothingLost(traffic);
    await box.ok(`systemctl stop ${UNIT}`);
    const saved = parseJsonLines((await box.ok("dlogutil --dumpfile /var/log/dlog/radio -v json")).lines);
    assert.deepEqual(saved.map(({ message }) => message), checks.flatMap(() => HISTORY));
  });

  Deno.test(`the current ISU package upgrades ${version}, and a fallback finds the history of both`, async (t) => {
    await using box = await bootDevice(released);
    const checks = [await storeHistory(box, "first")];
    const checkHistory = async () => {
      for (const check of checks) await check();
    };

    await t.step("the upgrade loses no entry", async () => {
      const traffic = startTraffic(box);
      await traffic.flows();
      box.copyIn(ISU_ZIP, "/root/dlog.zip");
      await box.ok("dlog_isu install --restart /root/dlog.zip");
      await assertRuns(box, VERSION, UNIT, version);
      await traffic.flows();
      await assertNothingLost(traffic);
      checks.push(await storeHistory(box, "upgraded"));
      await checkHistory();
    });

    await t.step("the fallback serves the same writers and follower, and repeats nothing", async () => {
      await box.ok("rm /run/stop && dlogutil -c -b main,system");
      const traffic = startTraffic(box);
      await traffic.flows();
      await crashUntilFallback(box);
      await assertRuns(box, version, FALLBACK, version);
      await traffic.flows();
      for (const { tag } of await traffic.stop()) {
        const numbers = traffic.numbers(tag);
        assert.deepEqual(numbers, [...new Set(numbers)].sort((a, b) => a - b), tag);
      }
      await checkHistory();
    });
  });
}
