// One suite for both writing libraries: each must give these results, entries and notices.
import { HeaderLong } from "../../../src/protocol/native/region.ts";
import { assert } from "../../support/assert.ts";
import { LoggerDevices } from "../../support/logger_device.ts";
import { testIf } from "../../support/needs.ts";
import { queueBytes } from "../../support/proc.ts";
import { type JsonEntry, TestLog, totalLost } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";
import { type Puppet, QUEUE, type Route, ROUTES, startDaemon, WRITERS } from "../../support/writers.ts";

const [EAGAIN, EINVAL, ENOTCONN] = [-11, -22, -107];
const routes = (...names: string[]) => ROUTES.filter(({ name }) => names.includes(name));
const DAEMON = routes("queue", "pipe");
/** For what happens before any backend is reached. It needs no daemon. */
const ANY = routes("zero-copy");

type Start = (log: TestLog) => Promise<Puppet>;

function conforms(name: string, on: Route[], test: (start: Start, route: Route) => Promise<void>) {
  for (const writer of WRITERS) {
    for (const route of on) {
      testIf(
        [...writer.needs, ...route.needs],
        `${writer.name}, ${route.name}: ${name}`,
        () => test(writer.start, route),
      );
    }
  }
}

const stored = (entries: JsonEntry[]) => entries.filter(({ lost }) => lost === undefined);
const notices = (entries: JsonEntry[], { pid }: Puppet) =>
  entries.filter(({ lost }) => lost !== undefined).map(({ message }) =>
    message.replace(`pid ${pid} `, "pid P ")
  );
const numbers = (count: number, prefix = "") => Array.from({ length: count }, (_, index) => prefix + index);

async function untilAccounted(log: TestLog, sent: number) {
  let entries: JsonEntry[] = [];
  const sum = () => stored(entries).length + totalLost(entries);
  await until(
    () => `${sent} entries, not ${sum()}`,
    async () => (entries = await log.entries(), sum() >= sent),
  );
  assert.equal(sum(), sent);
  return entries;
}

conforms(
  "entries arrive whole, with their buffer, priority, sender and time",
  ROUTES,
  async (start, route) => {
    await using log = await route.open();
    const writer = await start(log);
    const sent = [
      ["main", 2, "V", "tag", "100% %s é 한글"],
      ["radio", 3, "D", "", "no tag"],
      ["system", 6, "E", "a b", ""],
      ["apps", 7, "F", "한", "two\nlines\x1b"],
    ] as const;
    const beforeS = Date.now() / 1000 - 1;
    for (const [buffer, priority, , tag, message] of sent) {
      await writer.log(tag, {
        buffer,
        priority,
        message,
      });
    }
    assert.equal(await writer.log("many", { kind: "numbered", count: 5000, message: "x".repeat(150) }), 5000);
    for (const bad of [{ priority: 1 }, { priority: 9 }, { buffer: 4 }, { buffer: -1 }]) {
      assert.equal((await writer.call("bad", bad)).error, EINVAL);
    }
    await writer.process.stop("SIGKILL");
    const entries = await log.entries("-b", "main,radio,system,apps");
    const few = entries.filter(({ tag }) => tag !== "many");
    assert.deepEqual(
      few.map(({ buffer, priority, tag, message }) => [buffer, priority, tag, message]).sort(),
      sent.map(([buffer, , ...rest]) => [buffer, ...rest]).sort(),
    );
    assert.deepEqual(
      entries.filter(({ tag }) => tag === "many").map(({ message }) => message.slice(150)),
      numbers(5000),
    );
    for (const { pid, tid, uid, sent_real } of few) {
      assert.deepEqual([pid, tid, uid], [writer.pid, writer.pid, Deno.uid()]);
      if (route.timestamps.includes("sent_real")) {
        assert.ok(
          +sent_real! > beforeS && +sent_real! < Date.now() / 1000 + 1,
        );
      }
    }
  },
);

conforms(
  "a long tag or message is cut between characters, and the message says so",
  ROUTES,
  async (start, route) => {
    await using log = await route.open();
    const writer = await start(log);
    const whole = [4095, 4096, 65536].map((length) => "w".repeat(length));
    for (const message of whole) await writer.log(`t${message.length}`, { message });
    await writer.log("é".repeat(200), { message: "한".repeat(30_000) });
    await writer.end();
    const byTag = Map.groupBy(await log.entries(), ({ tag }) => tag);
    assert.deepEqual(
      [...byTag].map(([tag, pieces]) => [tag, pieces.map(({ message }) => message).join("")]),
      [
        ...whole.map((message) => [`t${message.length}`, message]),
        ["é".repeat(127), `${"한".repeat(21_834)}[truncated 24498 bytes]`],
      ],
    );
  },
);

conforms("limits and folding count what they hold back, in the same words", ROUTES, async (start, route) => {
  await using log = await route.open({
    "limiter|net|*": 3,
    deduplicate_method: "only_identical_neighbours",
    deduplicate_interval_ms: 3_600_000,
  });
  const writer = await start(log);
  assert.equal(await writer.log("net", { count: 5 }), 1);
  assert.equal(await writer.log("net", { kind: "numbered", count: 10 }), 2);
  assert.equal(await writer.log("other", { count: 2, priority: 5 }), 1);
  await writer.end();
  assert.deepEqual(notices(await untilAccounted(log, 17), writer), [
    "4 entries lost: pid P folded repeats of net:I",
    "entries may be lost: pid P has reached the limit of 3 per minute for net:*",
    ...[
      "1 entry lost: pid P folded repeats of other:W",
      "8 entries lost: pid P was over the limit of 3 per minute for net:*",
    ],
  ]);
});

conforms(
  "all_identical_logs folds repeats that are apart, until the interval ends",
  ANY,
  async (start, route) => {
    await using log = await route.open({
      deduplicate_method: "ALL_identical_logs",
      deduplicate_interval_ms: 3_600_000,
    });
    const writer = await start(log);
    for (const message of "ABBABAC") await writer.log("t", { message });
    assert.equal(
      await writer.log("t", { message: "A", priority: 5 }) + await writer.log("tA", { message: "" }),
      2,
    );
    assert.equal(await writer.log("t", { message: "A", buffer: "apps" }), 1);
    assert.equal(await writer.log("full", { kind: "numbered", count: 1024 }), 1024);
    assert.equal(await writer.log("t", { message: "A" }), 1);
    assert.deepEqual(
      notices(await log.entries(), writer),
      Array(2).fill("2 entries lost: pid P folded repeats of t:I"),
    );
    log.configure({ deduplicate_interval_ms: 500 });
    const brief = await start(log);
    await brief.log("t");
    await brief.sleep();
    assert.equal(await brief.log("t"), 1);
  },
);

/** Config lines, and how many of five entries then pass for each `TAG PRIORITY BUFFER`. */
const CONFIGS: [string, Record<string, number>][] = [
  ["plog=0\nenable_radio=1", { "t 4 main": 0, "t 4 system": 0, "t 4 radio": 5, "t 4 apps": 5 }],
  ["plog=2\nenable_apps=OFF\ndebugmode=no", { "t 4 main": 5, "t 3 main": 0, "t 7 apps": 0 }],
  ["enable_main=0\nenable_main=maybe\nnonsense\nunknown=1\nbackend=none", { "t 4 main": 0, "t 4 apps": 5 }],
  [
    "limiter|*|*=deny\nlimiter|*|E=4\nlimiter|a|*=2\nlimiter|a|warning=allow\nlimiter|b|*=-1\nlimiter|c|*=20000",
    {
      "z 4 main": 0,
      "z 6 main": 4,
      "y 6 apps": 0,
      "a 6 main": 2,
      "a 5 main": 5,
      "b 6 main": 0,
      "c 4 main": 5,
    },
  ],
  [
    "limiter|Wifi*|*=deny\nlimiter|WifiS*|*=3\nlimiter|WifiS*|E=1\nlimiter|WifiSet|*=allow\nlimiter|a*b|*=deny",
    {
      "Wifi 4 main": 0,
      "Wif 4 main": 5,
      "WifiScan 4 main": 3,
      "WifiS 6 main": 1,
      "WifiSet 6 main": 5,
      "axb 4 main": 5,
    },
  ],
  ["limiter | a\\x3Db|c | i = 1\nlimiter|\\uD55C|*=2", { "a=b|c 4 main": 1, "한 4 main": 2 }],
  ["limiter|t|*=deny\nlimiter_apply_to_all_buffers=0", { "t 4 main": 0, "t 4 apps": 5 }],
  ["limiter|t|*=deny\nlimiter=0\ndeduplicate_method=none\ndeduplicate_interval_ms=9000", { "t 4 main": 5 }],
  ["limiter|t|*=x\nlimiter|u|Q=deny\nplog=-1\nkmsg=/dev/null", { "t 4 main": 5, "u 4 main": 5 }],
  ["backend=null", { "t 7 main": 0 }],
];

async function passing(writer: Puppet, probes: Record<string, number>) {
  const counts: Record<string, number> = {};
  for (const probe of Object.keys(probes)) {
    const [tag, priority, buffer] = probe.split(" ");
    counts[probe] = await writer.log(tag, { priority: +priority, buffer: buffer as "main", count: 5 });
  }
  await writer.end();
  return counts;
}

conforms("switches and rules let the same entries through", ANY, async (start, route) => {
  await using log = await route.open();
  Deno.mkdirSync(`${log.configPath}.d`);
  for (const [lines, probes] of CONFIGS) {
    Deno.writeTextFileSync(`${log.configPath}.d/test.conf`, lines);
    assert.deepEqual(await passing(await start(log), probes), probes, lines);
  }
});

conforms("drop-ins are read in name order, however they were saved", ANY, async (start, route) => {
  await using log = await route.open({ "limiter|order|*": 4 });
  const utf16 = (text: string, isLittle: boolean) =>
    Uint8Array.from(
      text.split("").flatMap((unit) => {
        const bytes = [unit.charCodeAt(0) >> 8, unit.charCodeAt(0) & 255];
        return isLittle ? bytes.reverse() : bytes;
      }),
    );
  const files = {
    "20.conf": "\ufeff LIMITER|order|*\u00a0=\t2 \r\nlimiter|cr|*=1\rlimiter|dos|*=1\x1a",
    "10.conf": "limiter|order|*=3",
    "30.conf": utf16("\ufefflimiter|😀|*=1\r\n", true),
    "40.conf": utf16("limiter|big|*=1", false),
    "50.conf": Uint8Array.from("# caf\xe9\nlimiter|after|*=1\n", (character) => character.charCodeAt(0)),
    ".hidden.conf": "enable_main=0",
    "60.conf~": "enable_main=0",
  };
  Deno.mkdirSync(`${log.configPath}.d/folder.conf`, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    Deno.writeFileSync(`${log.configPath}.d/${name}`, bytes);
  }
  const once = ["cr", "dos", "😀", "big", "after"].map((tag) => [`${tag} 4 main`, 1]);
  const probes = { "order 4 main": 2, ...Object.fromEntries(once) };
  assert.deepEqual(await passing(await start(log), probes), probes);
});

conforms(
  "dlogctl reaches a running program, and an unchanged limit keeps its count",
  ANY,
  async (start, route) => {
    await using log = await route.open({
      "limiter|kept|*": 2,
      "limiter|hidden|*": 1,
      "limiter|freed|*": "deny",
    });
    const writer = await start(log);
    const counts = async (...tags: string[]) => {
      const written = [];
      for (const tag of tags) written.push(await writer.log(tag, { count: 3 }));
      return written;
    };
    assert.deepEqual(await counts("kept", "hidden", "freed", "noisy"), [2, 1, 0, 3]);
    for (const [tag, limit] of [["hidden", "2"], ["freed", "allow"], ["noisy", "deny"]]) {
      await log.ok("dlogctl", ["-t", tag, "-s", limit]);
    }
    await log.ok("dlogctl", ["-b", "apps", "--disable"]);
    await writer.sleep();
    assert.deepEqual(await counts("kept", "hidden", "freed", "noisy"), [0, 2, 3, 0]);
    assert.equal(await writer.log("other", { buffer: "apps" }), 0);
    await log.ok("dlogctl", ["--pid", String(writer.pid), "-s", "1"]);
    await writer.sleep();
    assert.deepEqual(await counts("other"), [1]);
    await writer.end();
    assert.deepEqual(notices(await log.entries(), writer).filter((text) => /^\d/.test(text)).sort(), [
      "1 entry lost: pid P was over the limit of 2 per minute for hidden:*",
      "2 entries lost: pid P was over the limit of 1 per minute",
      "2 entries lost: pid P was over the limit of 1 per minute for hidden:*",
      "4 entries lost: pid P was over the limit of 2 per minute for kept:*",
    ]);
  },
);

conforms("damaged or exposed rules leave the last good ones in force", ANY, async (start, route) => {
  await using log = await route.open();
  const path = `${log.runtimeDir}/filters.d/rules.conf`;
  await log.ok("dlogctl", ["-t", "noisy", "-s", "deny"]);
  const writer = await start(log);
  assert.equal(await writer.log("noisy"), 0);
  const probes = { "noisy 4 main": 0, "other 4 main": 5 };
  for (const text of ["# Dynamic rules of DLog, format 1.\nenable_main=0\n", "enable_main=0\nplog=x", ""]) {
    Deno.writeTextFileSync(path, text);
    assert.deepEqual(await passing(await start(log), probes), probes, text);
  }
  Deno.writeTextFileSync(path, "enable_main=0");
  Deno.chmodSync(path, 0o666);
  await writer.sleep();
  assert.deepEqual([await writer.log("noisy"), await writer.log("other")], [0, 1]);
  Deno.removeSync(path);
  await writer.sleep();
  assert.equal(await writer.log("noisy"), 1);
});

conforms("the minimum priority and the switch for secure entries hold", ANY, async (start, route) => {
  await using log = await route.open();
  const writer = await start(log);
  assert.equal((await writer.call("", { kind: "minimum", priority: 1 })).error, EINVAL);
  await writer.log("", { kind: "minimum", priority: 5 });
  assert.deepEqual([await writer.log("t"), await writer.log("t", { kind: "secure", priority: 5 })], [0, 1]);
  for (const value of ["0", "a typo"]) {
    log.configure({ enable_secure_logs: value });
    const careful = await start(log);
    assert.deepEqual([await careful.log("t", { kind: "secure" }), await careful.log("t")], [0, 1]);
  }
});

conforms("a QoS share is obeyed in the writer, and the counts add up", [QUEUE], async (start, route) => {
  await using log = await route.open({ qos_max_throughput_logs: 100, qos_refresh_rate_s: 3600 });
  const writer = await start(log);
  await writer.log("flood", { count: 300 });
  await until(
    "the share",
    async () => (await log.entries(), (await log.ok("dlogctl", ["-g"])).stdout.includes("(QoS)")),
  );
  await writer.sleep();
  assert.ok((await writer.call("flood", { count: 300 })).filtered >= 200);
  await writer.end();
  const texts = notices(await untilAccounted(log, 600), writer);
  assert.ok(
    texts.some((text) => /^\d+ entries lost: pid P was over its QoS share of \d+ per 3600 s$/.test(text)),
  );
});

conforms("the daemon reports the counts of a writer that is killed", DAEMON, async (start, route) => {
  await using log = await route.open({ "limiter|*|*": 2 });
  const writer = await start(log);
  await writer.log("t", { count: 9 });
  await writer.process.stop("SIGKILL");
  assert.equal(
    notices(await untilAccounted(log, 9), writer).at(-1),
    "7 entries lost: pid P dropped them because they were over a limit",
  );
});

conforms(
  "entries that find no daemon are counted, and a restart loses none",
  DAEMON,
  async (start, route) => {
    await using log = new TestLog();
    const writer = await start(log);
    assert.deepEqual(await writer.call("t", { count: 3 }), { written: 0, filtered: 0, error: ENOTCONN });
    await startDaemon(log, { hasQueues: route === QUEUE });
    assert.equal(await writer.log("t", { kind: "numbered", count: 50, message: "a" }), 50);
    await log.daemon.stop();
    await startDaemon(log, { hasQueues: route === QUEUE });
    assert.equal(await writer.log("t", { kind: "numbered", count: 50, message: "b" }), 50);
    await writer.end();
    const entries = await untilAccounted(log, 103);
    assert.deepEqual(stored(entries).map(({ message }) => message), [
      ...numbers(50, "a"),
      ...numbers(50, "b"),
    ]);
    assert.deepEqual(notices(entries, writer), [
      "3 entries lost: pid P dropped them because it could not reach the daemon",
    ]);
  },
);

conforms(
  "a stopped daemon costs one timeout, and what did not fit is counted",
  DAEMON,
  async (start, route) => {
    await using log = await route.open({ write_timeout_ms: 300 });
    const writer = await start(log);
    await until("a connection", async () => (await writer.call("first", { buffer: "main" })).written === 1);
    await until("the first entry", async () => (await log.entries()).some(({ tag }) => tag === "first"));
    await log.ok("dlogutil", ["-c"]);
    await log.daemon.pause();
    const { written, error } = await writer.call("t", {
      kind: "numbered",
      count: 5000,
      message: "x".repeat(400),
    });
    assert.ok(written > 0 && written < 5000 && error === EAGAIN);
    log.daemon.signal("SIGCONT");
    assert.deepEqual(notices(await untilAccounted(log, 5000), writer), [
      `${5000 - written} entries lost: pid P dropped them because the daemon did not keep up with it`,
    ]);
  },
);

conforms("a first call does not wait for the daemon, nor does the exit", [QUEUE], async (start, route) => {
  await using log = await route.open({ write_timeout_ms: 3_600_000 });
  await log.daemon.pause();
  const writer = await start(log);
  assert.equal(await writer.log("t"), 1);
  await writer.end();
  log.daemon.signal("SIGCONT");
  assert.equal((await untilAccounted(log, 1))[0].pid, writer.pid);
});

for (const next of ["a new daemon", "one from before queues"]) {
  conforms(
    `what a killed daemon had not read reaches ${next} at the exit, once`,
    [QUEUE],
    async (start, route) => {
      await using log = await route.open();
      const writer = await start(log);
      await writer.log("t", { kind: "numbered", count: 20, message: "a" });
      await untilAccounted(log, 20);
      await log.daemon.pause();
      await writer.log("t", { kind: "numbered", count: 20, message: "b" });
      await log.daemon.stop("SIGKILL");
      await startDaemon(log, { hasQueues: next === "a new daemon" });
      await writer.end();
      const entries = stored(await untilAccounted(log, 40));
      assert.deepEqual(entries.map(({ message }) => message), [...numbers(20, "a"), ...numbers(20, "b")]);
    },
  );
}

/** A writer with one entry stored and one queued, and a new daemon that is stopped before it has seen either. */
async function queuedBetweenDaemons(log: TestLog, start: Start, next: { hasQueues: boolean }) {
  const writer = await start(log);
  await writer.log("read");
  await log.entries();
  await log.daemon.stop();
  await writer.log("queued");
  await startDaemon(log, next);
  await log.daemon.pause();
  return writer;
}

for (const next of ["answers", "is killed", "answers only after the exit"]) {
  conforms(
    `nothing is lost if a daemon starts between an offer and a request for a pipe, and ${next}`,
    [QUEUE],
    async (start, route) => {
      await using log = await route.open({ write_timeout_ms: 100 });
      const writer = await queuedBetweenDaemons(log, start, { hasQueues: true });
      const socket = `${log.runtimeDir}/main.wr.queue`;
      Deno.renameSync(socket, `${socket}.hidden`);
      assert.equal((await writer.call("t")).error, EAGAIN);
      Deno.renameSync(`${socket}.hidden`, socket);
      let sent = 3;
      if (next === "answers only after the exit") await writer.end();
      if (next === "is killed") {
        await log.daemon.stop("SIGKILL");
        await startDaemon(log, { hasQueues: true });
      } else log.daemon.signal("SIGCONT");
      if (next !== "answers only after the exit") {
        await until("a call to get through", async () => (sent++, (await writer.call("t")).written === 1));
        assert.equal(queueBytes(writer.pid).length, 1);
      }
      const tags = stored(await untilAccounted(log, sent)).map(({ tag }) => tag);
      assert.deepEqual(tags.slice(0, 2), ["read", "queued"]);
    },
  );
}

conforms(
  "what is queued at the exit is counted if an older daemon does not answer",
  [QUEUE],
  async (start, route) => {
    await using log = await route.open({ write_timeout_ms: 100 });
    const writer = await queuedBetweenDaemons(log, start, { hasQueues: false });
    assert.equal((await writer.call("t")).error, EAGAIN);
    await writer.end();
    log.daemon.signal("SIGCONT");
    assert.equal(totalLost(await untilAccounted(log, 3)), 2);
  },
);

conforms("failed writes are told of once the device works again", routes("logger"), async (start, route) => {
  await using log = await route.open();
  const writer = await start(log);
  await log.devices!.failWrites(28);
  assert.equal((await writer.call("t", { count: 2 })).error, -28);
  await log.devices!.failWrites(0);
  await writer.log("t");
  assert.deepEqual(await log.messages(), [
    "2 entries lost: the program could not write to the log (no space left on device)",
    "text",
  ]);
});

conforms("a region that wraps, is replaced, or outlives its boot is followed", ANY, async (start, route) => {
  await using log = await route.open({ zero_copy_size: "1 MiB" });
  const bootIdPath = `${log.dir}/boot_id`;
  log.configure({ boot_id_path: bootIdPath });
  Deno.writeTextFileSync(bootIdPath, `${crypto.randomUUID()}\n`);
  const writer = await start(log);
  await writer.log("t", { kind: "numbered", count: 30_000, message: "x".repeat(100) });
  assert.equal(Deno.statSync(`${log.runtimeDir}/zero-copy`).size, 1024 * 1024);
  const kept = (await log.messages()).map((message) => message.slice(100));
  assert.ok(kept.length > 4000);
  assert.deepEqual(kept, numbers(30_000).slice(-kept.length));
  Deno.removeSync(`${log.runtimeDir}/zero-copy`);
  await writer.sleep();
  await writer.log("t", { message: "in the new one" });
  assert.deepEqual(await log.messages(), ["in the new one"]);
  await writer.end();
  Deno.writeTextFileSync(bootIdPath, `${crypto.randomUUID().toUpperCase()}\n`);
  await (await start(log)).log("t", { message: "in the next boot" });
  assert.deepEqual(await log.messages(), ["in the next boot"]);
});

conforms(
  "a region on a tmpfs is given no boot, whose id a container's programs may differ on",
  ANY,
  async (start, route) => {
    const folder = Deno.makeTempDirSync({ dir: "/dev/shm" });
    try {
      await using log = await route.open({ zero_copy_path: `${folder}/region`, zero_copy_size: "1 MiB" });
      await (await start(log)).log("t", { message: "text" });
      assert.deepEqual(await log.messages(), ["text"]);
      assert.equal(
        new BigUint64Array(Deno.readFileSync(`${folder}/region`).buffer)[HeaderLong.BOOT_MARK],
        0n,
      );
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  },
);

conforms("critical and stashed entries reach the critical files", [QUEUE], async (start) => {
  await using log = new TestLog({ stash_failed_log_method: "critical", enable_apps: 0 });
  const writer = await start(log);
  assert.equal((await writer.call("stashed", { priority: 6, message: "one\ntwo\x1b" })).error, ENOTCONN);
  assert.equal(await writer.log("early", { kind: "critical" }), 1);
  await startDaemon(log, { hasQueues: true });
  assert.equal(await writer.log("late", { kind: "critical", buffer: "apps", priority: 7 }), 1);
  const saved = (await log.entries("--dumpfile", `${log.dir}/critical.a`)).filter(({ tag }) =>
    tag !== "DLOG"
  );
  assert.deepEqual(saved.map(({ priority, tag, message, pid }) => [priority, tag, message, pid]), [
    ["E", "stashed", "one", writer.pid],
    ["E", "stashed", "two\x1b", writer.pid],
    ["I", "early", "text", writer.pid],
    ["F", "late", "text", writer.pid],
  ]);
  assert.ok(saved.every(({ sent_real }) => Math.abs(+sent_real! - Date.now() / 1000) < 600));
});

conforms(
  "an entry across the device's end is stored once, and apps has a device of its own",
  routes("logger"),
  async (start) => {
    await using devices = await LoggerDevices.mount({
      ringBytes: 65536,
      names: ["log_main", "log_events", "log_apps"],
    });
    await using log = new TestLog({ ...devices.settings, apps: undefined });
    const writer = await start(log);
    assert.equal(
      await writer.log("t", { kind: "numbered", count: 400, buffer: "apps", message: "x".repeat(1000) }),
      400,
    );
    log.configure({ apps: `${devices.dir}/log_apps` });
    const kept = (await log.messages("-b", "apps")).map((message) => message.slice(1000));
    assert.ok(kept.length > 50);
    assert.deepEqual(kept, numbers(400).slice(-kept.length));
  },
);
