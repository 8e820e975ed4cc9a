// Imported here so that it is cached before the client needs it, in a namespace with no network.
import "@devicefarmer/adbkit";
import { NEEDS_DESK, SERIAL, startDesk } from "../support/adb_desk.ts";
import { assert } from "../support/assert.ts";
import { logCorpus } from "../support/corpus.ts";
import { needsFile, needsProgram, needsShared, testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

const DDMLIB = "/usr/share/java/com.android.tools.ddms.ddmlib.jar";

const DDMLIB_CLIENT = `
import com.android.ddmlib.*;
import com.android.ddmlib.logcat.*;
class Client {
  public static void main(String[] args) throws Exception {
    AndroidDebugBridge.init(true);
    AndroidDebugBridge bridge = AndroidDebugBridge.createBridge();
    while (bridge.getDevices().length == 0) Thread.sleep(20);
    IDevice device = bridge.getDevices()[0];
    System.out.println("sdk " + device.getSystemProperty("ro.build.version.sdk").get());
    LogCatReceiverTask task = new LogCatReceiverTask(device);
    task.addLogCatListener(list -> list.forEach(m -> System.out.println(m.getLogLevel() + "|" + m.getTag() + "|" + m.getMessage())));
    task.run();
  }
}`;

const ADBKIT_CLIENT = `
import adbkit from "@devicefarmer/adbkit";
const device = adbkit.Adb.createClient().getDevice("${SERIAL}");
console.log("sdk", (await device.getProperties())["ro.build.version.sdk"]);
(await device.openLogcat()).on("entry", ({ priority, tag, message }) => console.log([priority, tag, message].join("|")));`;

testIf([...NEEDS_DESK, needsShared], "the corpus reaches Debian's adb byte for byte", async () => {
  await using log = await TestLog.start();
  await logCorpus(log);
  const desk = await startDesk(log);
  await desk.authorize();
  for (const args of [["-v", "threadtime"], ["-v", "long"], ["-B"]]) {
    const local = await log.ok("logcat", ["-d", "-b", "all", ...args]);
    assert.ok(local.bytes.length > 400_000);
    assert.ok((await desk.adb("logcat", "-d", ...args)).bytes.equals(local.bytes), args.join(" "));
  }
  assert.equal((await desk.adb("shell", "dlogutil", "-d")).stdout, (await log.ok("dlogutil", ["-d"])).stdout);
});

testIf(
  [...NEEDS_DESK, needsProgram("pidcat"), needsProgram("javac"), needsProgram("script"), needsFile(DDMLIB)],
  "adb, pidcat, ddmlib and adbkit read the log",
  async (t) => {
    await using log = await TestLog.start();
    const desk = await startDesk(log);
    await desk.authorize();
    await log.ok("dlogsend", ["-b", "apps", "-p", "D", "-t", "net", "link down"]);

    await t.step("adb follows, filters, and tells of what is refused", async () => {
      const follower = desk.spawn(["adb", "logcat"], { env: { ANDROID_LOG_TAGS: "*:W" } });
      await log.ok("dlogsend", ["-p", "E", "a new one"]);
      await follower.untilOutput("a new one");
      assert.doesNotMatch(follower.stdout, /link down/);
      const shell = await desk.adb("shell", "id");
      assert.deepEqual([shell.code, /serves only its log/.test(shell.stderr)], [127, true]);
      assert.equal((await desk.adb("pull", log.configPath, `${log.dir}/pulled`)).code, 1);
    });
    await t.step("pidcat shows one program by its name", async () => {
      const program = log.program(
        `dlog.print(4, "mine", "from the program"); console.log("logged"); setInterval(() => {}, 1e6);`,
      );
      await program.untilOutput("logged");
      const name = /program\d+\.js/.exec(Deno.readTextFileSync(`/proc/${program.pid}/cmdline`))![0];
      const pidcat = desk.spawn(["script", "-qfc", `stty cols 200; pidcat ${name}`, "/dev/null"]);
      await pidcat.untilOutput("from the program");
      assert.doesNotMatch(pidcat.stdout, /link down/);
      await pidcat.stop();
    });
    await t.step("ddmlib", async () => {
      Deno.writeTextFileSync(`${log.dir}/Client.java`, DDMLIB_CLIENT);
      const jars = [DDMLIB, "/usr/share/java/com.android.tools.common.jar", "/usr/share/java/guava.jar"];
      const client = desk.spawn(["java", "-cp", jars.join(":"), "Client.java"]);
      await client.untilOutput("DEBUG|net|link down");
      assert.match(client.stdout, /^sdk 30$/m);
    });
    await t.step("adbkit", async () => {
      Deno.writeTextFileSync(`${log.dir}/client.js`, ADBKIT_CLIENT);
      const command = [
        Deno.execPath(),
        "run",
        "-Aq",
        "--cached-only",
        "--config",
        `${ROOT}/deno.json`,
        "client.js",
      ];
      const client = desk.spawn(command, { env: { HOME: Deno.env.get("HOME") ?? "" } });
      await client.untilOutput("3|net|link down");
      assert.match(client.stdout, /^sdk 30$/m);
    });
  },
);
