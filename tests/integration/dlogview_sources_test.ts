// Where the page's entries come from.
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { viewOf } from "../../src/model/bytes.ts";
import { encodeLoggerHeader } from "../../src/protocol/android/logger_entry.ts";
import { NEEDS_DESK, SERIAL, startDesk } from "../support/adb_desk.ts";
import { assert } from "../support/assert.ts";
import { enterNewBoot, reboot } from "../support/boots.ts";
import { rawEntry } from "../support/entries.ts";
import { testIf } from "../support/needs.ts";
import { BIN, exists, ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { CHROMIUM, FakeDevice, launchBrowser, needsChromium, startViewer } from "../support/viewer.ts";

const MESSAGES = ".row .message";
const SOURCES = "[aria-label=Sources] .item";

/** A record of `logcat -B`. A message of bytes is a binary event. */
function record(second: number, pid: number, message: string | number[]) {
  const isEvent = typeof message !== "string";
  const payload = isEvent ? Buffer.from(message) : Buffer.from(`\x04app\0${message}\0`);
  const header = new Uint8Array(28);
  const entry = rawEntry({ pid, sent_real: [1_700_000_000 + second, 0] });
  encodeLoggerHeader(entry, 4, isEvent ? 2 : 0, payload.length, viewOf(header), 0);
  return Buffer.concat([header, payload]);
}

testIf([needsChromium], "dlogview's sources", async (t) => {
  await using browser = await launchBrowser();

  await t.step("the live log is waited for, followed, paused, and kept across restarts", async () => {
    await using log = new TestLog();
    const { url, process } = await startViewer(log);
    await using tab = await browser.open(url);
    await tab.expect(".empty", /Waiting for the log.*not running/);
    await tab.expect("[aria-label=Sources] p", /put adb .* or sdb .* on PATH/);
    await log.startDaemon();
    await log.ok("dlogsend", ["-b", "radio", "-p", "V", "first"]);
    await tab.expect(MESSAGES, "first");
    await tab.press("Space");
    await log.ok("dlogsend", ["-b", "apps", "second"]);
    await tab.page.getByText("1 new").waitFor();
    await tab.expect(MESSAGES, "first");
    await tab.press("Space");
    await tab.expect(MESSAGES, "first", "second");

    await log.daemon.stop();
    await tab.expect(".banner", /the daemon is not running/);
    await log.startDaemon();
    await log.ok("dlogsend", ["third"]);
    await tab.expect(MESSAGES, "first", "second", "third");
    await tab.expect(".banner");
    await tab.page.getByLabel("Exclude radio").click();
    await tab.expect(MESSAGES, "second", "third");

    await log.ok("dlogsend", ["-c", "300", "flood"]);
    await log.ok("dlogsend", ["newest"]);
    await tab.onScreen("newest");
    await tab.page.mouse.move(800, 500);
    await tab.page.mouse.wheel(0, -200);
    await tab.page.locator("[aria-label=Follow][aria-pressed=false]").waitFor();
    await log.ok("dlogsend", ["unseen"]);
    await tab.expect(".total", "304 of 305 entries");
    await tab.press("f");
    await tab.onScreen("unseen");
    await tab.press("l");
    await log.ok("dlogsend", ["after clearing"]);
    await tab.expect(MESSAGES, "after clearing");
    await process.stop();
    await tab.expect(".banner", /dlogview is not answering/);
  });

  await t.step("an earlier boot is listed and read", async () => {
    await using log = new TestLog({ keep_boots: 2 });
    enterNewBoot(log);
    await log.startDaemon();
    await log.ok("dlogsend", ["last words"]);
    await reboot(log);
    await log.startDaemon();
    await log.ok("dlogsend", ["awake"]);
    await using tab = await browser.open((await startViewer(log)).url);
    await tab.expect(MESSAGES, "awake");
    await tab.page.getByText("Boot -1").click();
    await tab.expect(MESSAGES, "last words");
  });

  await t.step(
    "a phone has its programs named, and loses and repeats nothing when it comes back",
    async () => {
      await using log = new TestLog();
      const phone = new FakeDevice(log, "adb", "R58M device usb:1-1 model:Pixel_8");
      const { url, process } = await startViewer(log);
      await using tab = await browser.open(url);
      await tab.expect("[aria-label=Sources] p", /No device is attached.*adb connect/);
      const stored = [record(1, 7, "two\nlines"), record(2, 99, [42, 0, 0, 0, 0, 5, 0, 0, 0])];
      phone.write("ps", "USER PID NAME\nu0 7 org.example.mail\n");
      phone.write("event-log-tags", "42 battery (level|1)\n");
      phone.plugIn(Buffer.concat(stored));
      await tab.page.getByText("Pixel 8").click();
      await tab.expect(MESSAGES, "twolines", "level=5");
      phone.write("ps", "u0 8 camera\n", true);
      stored.push(record(3, 8, "click"));
      phone.write("log", stored[2], true);
      await tab.expect(".row .process", "example.mail", "", "camera");

      phone.unplug();
      await tab.expect(".banner", /the device is away/);
      phone.plugIn(Buffer.concat([...stored.slice(1), record(4, 8, "meanwhile")]));
      await tab.expect(MESSAGES, "twolines", "level=5", "click", "meanwhile");
      phone.write("log", "");
      phone.unplug();
      await tab.expect(SOURCES, /This machine/, "Pixel 8away");
      phone.plugIn(record(0, 1, "booting"));
      await tab.expect(
        MESSAGES,
        "twolines",
        "level=5",
        "click",
        "meanwhile",
        /entries may be lost/,
        "booting",
      );

      for (const source of ["adb-other", `${log.dir}/dlog.conf`]) {
        await using named = await browser.open(`${url}#source=${source}`);
        await named.expect(".empty p", /this source is not there/);
      }
      assert.deepEqual(phone.calls.filter((call) => !/^(devices -l$|-s R58M )/.test(call)), []);
      await process.stop();
      const isRunning = (path: string) => exists(path) && !/\) Z /.test(Deno.readTextFileSync(path));
      await until("adb's end", () => !isRunning(`/proc/${phone.readerPid}/stat`));
    },
  );

  await t.step("a TV is read through sdb, and shown at once where there is no daemon", async () => {
    await using log = new TestLog();
    const tv = new FakeDevice(log, "sdb", "192.0.2.1:26101\tdevice\tLiving room");
    tv.write("ps", "  PID TTY TIME CMD\r\n  412 ? 00:00:01 tuner\r\n");
    tv.plugIn("03-04 10:00:00.000+0900 W/DVB     (P  412, T  415): no signal\r\n");
    await using tab = await browser.open((await startViewer(log)).url);
    await tab.expect(`${SOURCES}[aria-pressed=true] .name`, "Living room");
    await tab.expect(".row", /03-04 01:00:00.000412tunerDVBWno signal/);
  });

  await t.step(
    "named files are merged, stdin is followed, and dropped files open or say why not",
    async () => {
      await using log = new TestLog();
      const line = (second: number) => `03-04 10:00:0${second}.000 1 1 I a: at ${second}\n`;
      Deno.writeTextFileSync(`${log.dir}/a.log`, line(1) + line(3));
      Deno.writeFileSync(`${log.dir}/b.log`, Buffer.from(`\ufeff${line(2)}`, "utf16le"));
      await using tab = await browser.open((await startViewer(log, ["a.log", "b.log"])).url);
      // Playwright begins to intercept the dialog some time after it is asked to, so it is asked early.
      const chooser = tab.page.waitForEvent("filechooser");
      await tab.expect(MESSAGES, "at 1", "at 2", "at 3");
      await tab.page.getByText("b.log").click();
      await tab.expect(MESSAGES, "at 2");

      await tab.page.evaluate(`{
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array([${gzipSync(line(5).repeat(5000)).join()}])], "c.gz"));
      dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }`);
      await tab.expect(".total", "5,000 entries");
      await tab.press("o");
      await (await chooser).setFiles({
        name: "d.bin",
        mimeType: "",
        buffer: Buffer.from("\x7fELF".padEnd(4e6)),
      });
      await tab.expect(".empty p", "d.bin is a program, not a log");
      await tab.expect(`${SOURCES} .name`, "2 files", "a.log", "b.log", "c.gz", "d.bin");

      await using merged = await browser.open((await startViewer(log, ["a.log", "-"])).url);
      await merged.expect(`${SOURCES} .name`, "2 files", "a.log");

      const piped = await startViewer(log, ["-"]);
      await using follower = await browser.open(piped.url);
      await piped.process.write(line(6));
      await follower.expect(MESSAGES, "at 6");
      await piped.process.write(line(7));
      await follower.expect(MESSAGES, "at 6", "at 7");
    },
  );

  await t.step("the demo opens a log that goes on, and cleans up", async () => {
    await using log = new TestLog();
    Deno.mkdirSync(`${log.dir}/tmp`);
    const env = { TMPDIR: `${log.dir}/tmp`, PATH: log.dir, BROWSER: "/bin/true" };
    const demo = log.spawn("/usr/bin/setsid", [
      Deno.execPath(),
      "run",
      "-A",
      `${ROOT}/packaging/demo.ts`,
      "--view",
    ], { env });
    try {
      await using tab = await browser.open(await until(() => demo.stderr, () => demo.lines[0]));
      await tab.onScreen("9% left");
      await tab.onScreen("key OK pressed");
    } finally {
      // As Ctrl-C does, to the whole group.
      Deno.kill(-demo.pid, "SIGINT");
    }
    assert.equal((await demo.finished()).code, 0, demo.stderr);
    assert.deepEqual([...Deno.readDirSync(`${log.dir}/tmp`)], []);
  });
});

testIf([needsChromium, ...NEEDS_DESK], "dlogview reads dlog_adbd through Debian's adb", async () => {
  await using log = await TestLog.start();
  const desk = await startDesk(log);
  await desk.authorize();
  await log.ok("dlogsend", ["-b", "apps", "-p", "V", "stored"]);
  // dlogview and the browser join the desk's network namespace, where the only adb server is this test's.
  const viewer = desk.spawn([`${BIN}/dlogview`, "--no-open"], { env: { PATH: "/usr/bin:/bin" } });
  const url = await until(() => viewer.stderr, () => viewer.lines[0]);
  const script = `#!/bin/sh\nexec nsenter -n -t ${desk.gateway.pid} ${CHROMIUM} "$@"`;
  Deno.writeTextFileSync(`${log.dir}/chromium`, script, { mode: 0o755 });
  await using browser = await launchBrowser(1, `${log.dir}/chromium`);
  await using tab = await browser.open(url);
  await tab.page.getByText(SERIAL).click();
  await tab.expect(MESSAGES, "stored");
  await log.spawn("dlogsend").write("from a running program\n");
  await tab.expect(MESSAGES, "stored", "from a running program");
  await tab.expect(".row:last-child .process", "dlogsend");
  assert.match(tab.page.url(), /source=adb-/);
  await viewer.stop();
});
