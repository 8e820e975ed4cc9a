import { Buffer } from "node:buffer";
import { MAX_CHANNELS_OF_A_HOST, MAX_HANDSHAKES, MAX_HOSTS } from "../../src/services/adb/server.ts";
import { AdbHost, adbPacket, newHostKey, SDB_VERSION, startGateway } from "../support/adb_host.ts";
import { assert } from "../support/assert.ts";
import { enterNewBoot, reboot } from "../support/boots.ts";
import { exists } from "../support/paths.ts";
import { descriptorCount, memoryBytes } from "../support/proc.ts";
import { parseJsonLines, TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

async function withEntries(log: TestLog) {
  await log.ok("dlogsend", ["-b", "main", "-p", "W", "-t", "net", "link down"]);
  await log.ok("dlogsend", ["-b", "apps", "-p", "D", "-t", "app", "hello \x1b[2J"]);
}

const childrenOf = (pid: number) =>
  Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`).split(" ").filter((word) => word !== "");

Deno.test("what adb's clients send is answered", async (t) => {
  await using log = await TestLog.start();
  await withEntries(log);
  const { port } = await startGateway(log);
  using host = await AdbHost.connect(port);
  const [net, app] = ["W/net     : link down\n", "D/app     : hello \\x1B[2J\n"];
  const entriesIn = (text: string) => text.replace(/^-.*\n/gm, "");

  await t.step("logcat shows apps too, and no control character", async () => {
    const { stdout, status } = await host.shell(`export ANDROID_LOG_TAGS="''"; exec logcat '-d' '-v' 'tag'`);
    assert.deepEqual([entriesIn(stdout), status], [net + app, 0]);
    for (const options of ["-b apps", "-e hello"]) {
      assert.equal(entriesIn((await host.shell(`logcat -d -v raw ${options}`)).stdout), "hello \\x1B[2J\n");
    }
    assert.equal(entriesIn((await host.shell("logcat -d -v tag -b main")).stdout), net);
  });
  await t.step("ANDROID_LOG_TAGS holds, quoted once or twice", async () => {
    for (const value of [`"'*:W'"`, `"*:W"`]) {
      assert.equal(
        entriesIn((await host.shell(`export ANDROID_LOG_TAGS=${value}; exec logcat -dv tag`)).stdout),
        net,
      );
    }
  });
  await t.step("exec: and log: give the bytes as they are, and -B ignores filters", async () => {
    const local = await log.ok("logcat", ["-B", "-d", "-b", "main,apps"]);
    assert.deepEqual((await host.request("exec:logcat -B -d *:I")).bytesOf(1), local.bytes);
    assert.match((await host.request("exec:logcat -dv raw")).stdout, /hello .\[2J/);
    await (await host.start("log:main")).untilOutput("link down");
  });
  await t.step("a zone holds for one command only", async () => {
    assert.match((await host.shell("logcat -d -v Asia/Seoul")).stdout, /\+0900/);
    assert.match((await host.shell("logcat -d -v zone")).stdout, /\+0000/);
  });
  await t.step("errors have their own stream and status, or are mixed in without shell v2", async () => {
    const { stdout, stderr, status } = await host.shell(
      "logcat -v nonsense && echo no; logcat --bad 2>/dev/null",
    );
    assert.deepEqual([stdout, status], ["", 2]);
    assert.match(stderr, /^logcat: -v takes .*\n$/);
    assert.match((await host.request("shell:dlogutil --bad")).stdout, /^dlogutil: unknown option --bad/);
  });
  await t.step("getprop, ps and track-jdwp", async () => {
    assert.equal((await host.shell("getprop ro.build.version.sdk ; getprop none")).stdout, "30\n\n");
    assert.match((await host.shell("getprop")).stdout, /^\[ro.product.model\]: \[.+\]$/m);
    assert.match(
      (await host.shell("ps")).stdout,
      new RegExp(`^\\S+ +${log.daemon.pid}( +\\S+){5} +[A-Z] dlog_logger$`, "m"),
    );
    const tracker = await host.start("track-jdwp");
    await tracker.untilOutput("0000");
    assert.equal(tracker.isClosed, false);
  });
  await t.step("with a pseudo-terminal lines end in CR LF, and Ctrl-C ends a follower", async () => {
    const follower = await host.start("shell,v2,TERM=xterm,pty:logcat");
    await follower.untilOutput("link down\r\n");
    await follower.send("WRTE", Uint8Array.of(0, 1, 0, 0, 0, 3));
    await follower.finished();
  });
});

Deno.test("sdb's recorded requests are answered", async () => {
  await using log = await TestLog.start();
  await withEntries(log);
  const { port } = await startGateway(log);
  using host = await AdbHost.connect(port, { version: SDB_VERSION });
  assert.match(host.banner!, /^device::[^:]+::0\0$/);
  const capabilities = (await host.request("capability:")).bytesOf(1);
  assert.equal(capabilities.readUInt16LE(), capabilities.length - 2);
  assert.match(capabilities.toString("latin1", 2), /^(\w+:\w+\n)+$/);
  const local = (await log.ok("dlogutil", ["-d", "net"])).stdout;
  for (const request of ["shell:/usr/bin/dlogutil -d net", "shell:dlogutil -d --grep link\\ \\(down\\)"]) {
    assert.equal((await host.request(request)).stdout, local);
  }
  assert.equal(host.hasWrongSum, false);
});

Deno.test("it serves logs and nothing else", async () => {
  await using log = await TestLog.start();
  await withEntries(log);
  const gateway = await startGateway(log);
  using host = await AdbHost.connect(gateway.port);
  const file = `${log.dir}/made`;
  const refusals: [string, RegExp][] = [
    ["", /there is no shell/],
    [`touch ${file}`, /cannot run 'touch': this device serves only its log/],
    ["constructor", /cannot run/],
    [`echo x >${file}`, /no shell for '>'/],
    ["logcat -d | sh", /no shell for '\|'/],
    ['echo "$(id)"', /no shell to expand/],
    ["logcat '-d", /left open/],
    [`DLOG_CONFIG_PATH=${file} logcat -d`, /cannot run/],
    [`logcat -df${file}`, /--file is not served/],
    [`dlogutil -d --cursor-file=${file}`, /--cursor-file is not served/],
    [`dlogutil --dumpfile ${log.configPath}`, /--dumpfile is not served/],
    [`export ANDROID_LOG_TAGS=--file=${file}:x; logcat -d`, /bad filterspec/],
    ["logcat -c", /--allow-clear/],
    ["dlogutil -c", /--allow-clear/],
    ["logcat -G 64K", /--allow-clear/],
  ];
  for (const [line, message] of refusals) {
    const { stdout, stderr, status } = await host.shell(line);
    assert.match(stderr, message, line);
    assert.ok(stdout === "" && status! > 0, line);
  }
  for (
    const service of ["sync:", "root:", "jdwp", "tcp:22", "log:main -f x", `shell:echo ${"x".repeat(5000)}`]
  ) {
    assert.equal((await host.request(service)).deviceId, 0, service);
  }
  await gateway.untilOutput("refused 'sync': only logs are served", "stderr");
  assert.equal(exists(file), false);
  assert.equal((await log.messages()).length, 2);

  using trusted = await AdbHost.connect((await startGateway(log, ["--no-auth", "--allow-clear"])).port);
  assert.equal((await trusted.shell("logcat -c")).status, 0);
  assert.deepEqual(await log.messages(), []);
});

Deno.test("only a host with a listed key gets in, and an unknown key is logged with the line to add", async () => {
  await using log = await TestLog.start();
  const [known, other] = [newHostKey(), newHostKey()];
  const path = `${log.dir}/keys`;
  Deno.writeFileSync(path, Buffer.from(`\ufeff# desks\r\n  ${known.line}\r\n`, "utf16le"));
  const gateway = await startGateway(log, ["--keys", path]);
  using first = await AdbHost.connect(gateway.port, { key: known });
  assert.equal((await first.shell("echo in")).stdout, "in\n");

  using impatient = await AdbHost.open(gateway.port);
  await impatient.send(adbPacket("OPEN", 1, 0, "shell:logcat -d\0"));
  await until("a hang-up", () => impatient.isClosed);

  using stranger = await AdbHost.open(gateway.port, { key: { ...other, line: `${other.line}\n\x1b[2J` } });
  await gateway.untilOutput(`add this line to ${path}: ${other.line}2J\n`, "stderr");
  assert.equal(stranger.banner, undefined);
  // As `cat a.pub b.pub` joins them.
  Deno.writeTextFileSync(path, `${known.line}${other.line}\nssh-rsa AAAA`);
  using _second = await AdbHost.connect(gateway.port, { key: other });
  await gateway.untilOutput(`${path}:2 is not a whole line of adbkey.pub`, "stderr");
});

Deno.test("it does not start open to the network", async () => {
  await using log = new TestLog();
  const refusals: [string[], number, RegExp][] = [
    [["--listen", "0.0.0.0:0", "--no-auth"], 2, /only for loopback/],
    [["--listen", "[::]:0", "--keys", `${log.dir}/none`], 1, /needs keys/],
    [["--listen", "5555"], 2, /an address and a port/],
  ];
  for (const [args, code, message] of refusals) {
    const result = await log.run("dlog_adbd", args);
    assert.match(result.stderr, message);
    assert.equal(result.code, code);
  }
});

Deno.test("a stalled host holds up nobody else, and gets a notice that counts its loss", async () => {
  await using log = await TestLog.start({ apps_size: "64K" });
  const { port } = await startGateway(log);
  using host = await AdbHost.connect(port);
  const stalled = await host.start("shell,v2:dlogutil -v json -u 0", true);
  await log.ok("dlogsend", ["-b", "apps", "first"]);
  await stalled.untilOutput("first");
  await log.program(`for (let i = 0; i < 30000; i++) dlog.print(4, "flood", crypto.randomUUID());`)
    .finished();
  await log.ok("dlogsend", ["-b", "apps", "last"]);
  assert.match((await host.shell("logcat -t 1")).stdout, /last/);
  await stalled.resume();
  await stalled.untilOutput('"last"');
  const entries = parseJsonLines(stalled.stdout.trimEnd().split("\n"));
  assert.ok(totalLost(entries) > 0);
  assert.equal(totalLost(entries) + entries.filter(({ lost }) => lost === undefined).length, 30002);
});

Deno.test("stalled hosts do not each hold a copy of the log", async () => {
  await using log = await TestLog.start({ apps_size: "8M" });
  await log.program(`for (let i = 0; i < 20000; i++) dlog.print(4, "flood", "x".repeat(1000));`).finished();
  const { port, pid } = await startGateway(log);
  using host = await AdbHost.connect(port);
  const before = memoryBytes(pid, "RssAnon");
  for (let i = 0; i < 8; i++) await (await host.start("shell:logcat", true)).untilOutput("flood");
  const grownMb = (memoryBytes(pid, "RssAnon") - before) / 1e6;
  assert.ok(grownMb < 80, `${grownMb} MB`);
});

Deno.test("a host reads earlier boots as the device does", async () => {
  await using log = new TestLog();
  const bootId = enterNewBoot(log);
  log.configure({ keep_boots: 2, boots_path: `${log.dir}/boots` });
  await log.startDaemon();
  await withEntries(log);
  await log.ok("dlogsend", ["-b", "radio", "not by default"]);
  await reboot(log);
  await log.startDaemon();
  using host = await AdbHost.connect((await startGateway(log)).port);
  for (
    const line of ["dlogutil --list-boots", "dlogutil -L", `dlogutil --boot ${bootId} -t 1`, "logcat -L"]
  ) {
    const [tool, ...args] = line.replace("logcat", "logcat -b default,apps").split(" ");
    const local = (await log.ok(tool, args)).stdout;
    assert.ok(local !== "");
    assert.equal((await host.request(`exec:${line}`)).stdout, local, line);
  }
  assert.match((await host.shell("dlogutil --boot -2")).stderr, /boot -2 is not kept/);
});

Deno.test("an endless regular expression holds up nobody else, and ends with its host", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["x".repeat(80)]);
  const gateway = await startGateway(log);
  using other = await AdbHost.connect(gateway.port);
  {
    using host = await AdbHost.connect(gateway.port);
    const killed = await host.start(`shell:logcat -e x`);
    await killed.untilOutput("xxx");
    Deno.kill(Number(childrenOf(gateway.pid)[0]), "SIGKILL");
    assert.match((await killed.finished()).stdout, /logcat: the device ended it with SIGKILL\n$/);
    await host.start(`shell,v2:logcat -e '^(x+x+)+(?=y)'`);
    await host.start(`shell,v2:dlogutil --query 'message~:"^(x+x+)+(?=y)"'`);
    await until("both children", () => childrenOf(gateway.pid).length === 2);
    assert.match((await host.shell("logcat -d -e x")).stderr, /too many/);
    assert.match((await other.shell("logcat -d -e xx")).stdout, /xxx/);
  }
  await until("the children's end", () => childrenOf(gateway.pid).length === 0);
});

Deno.test("connections, requests, packets and handshakes are limited, and all is given back", async () => {
  await using log = await TestLog.start();
  const gateway = await startGateway(log);
  const { port, pid } = gateway;
  {
    using warmUp = await AdbHost.connect(port);
    await warmUp.shell("logcat -d");
  }
  const descriptors = descriptorCount(pid);
  {
    using hosts = new DisposableStack();
    const silent = [];
    for (let i = 0; i <= MAX_HANDSHAKES; i++) {
      silent.push(hosts.use(await AdbHost.open(port, { isSilent: true })));
    }
    const host = hosts.use(await AdbHost.connect(port));
    await host.start("shell:logcat");
    for (let i = 1; i < MAX_CHANNELS_OF_A_HOST; i++) {
      assert.notEqual((await host.start("track-jdwp")).deviceId, 0);
    }
    assert.equal((await host.start("track-jdwp")).deviceId, 0);

    for (
      const bytes of [
        Buffer.from("GET / HTTP/1.1\r\nHost: x\r\n\r\n"),
        adbPacket("CNXN", 1, 1, "x".repeat(5000)),
      ]
    ) {
      const stranger = hosts.use(await AdbHost.open(port, { isSilent: true }));
      await stranger.send(bytes);
      await until("a hang-up", () => stranger.isClosed);
    }
    assert.match(gateway.stderr, /does not speak the protocol[^]*past the limit of 4096/);

    for (let i = 1; i < MAX_HOSTS; i++) hosts.use(await AdbHost.connect(port));
    const extra = hosts.use(await AdbHost.open(port));
    await until("the silent ones to be dropped", () => [extra, ...silent].every(({ isClosed }) => isClosed));
    assert.ok(extra.banner === undefined && !host.isClosed);
  }
  await until("the descriptors to be closed", () => descriptorCount(pid) <= descriptors);
});
