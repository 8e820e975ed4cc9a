import { Buffer } from "node:buffer";
import { monotonicMs, uptimeMs } from "../../src/sys/clock.ts";
import { assert } from "../support/assert.ts";
import { enterNewBoot, reboot, untilOnDisk } from "../support/boots.ts";
import { compileC } from "../support/compile_c.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { LoggerDevices, needsLoggerDevices } from "../support/logger_device.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { OtlpStore, partialSuccess, type StoredRecord, uploadTo } from "../support/otlp_store.ts";
import { type Settings, TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const status = (code: number, headers = {}, body = "") => new Response(body, { status: code, headers });
const idOf = (record: StoredRecord) => record["log.record.uid"];
const lostIn = (records: StoredRecord[]) =>
  records.reduce((sum, record) => sum + (record["dlog.lost"] ?? 0), 0);
const numbersIn = (store: OtlpStore) =>
  store.messages.flatMap((text) => /^(\d+) [\da-f-]{36}$/.exec(text)?.[1] ?? []).map(Number);
const range = (count: number) => Array.from({ length: count }, (_, index) => index);

async function device(store: OtlpStore, settings: Settings = {}, env = {}) {
  const log = new TestLog();
  const bootId = enterNewBoot(log);
  uploadTo(log, store.url, { boots_path: `${log.dir}/boots`, ...settings });
  await log.startDaemon({ env });
  return Object.assign(log, { bootId });
}

async function logNumbers(log: TestLog, from: number, to: number) {
  const source =
    `for (let n = ${from}; n < ${to}; n++) dlog.print(4, "count", n + " " + crypto.randomUUID());`;
  assert.equal((await log.program(source).finished()).code, 0);
}

Deno.test("each chosen entry arrives once, with all its fields", async () => {
  await using store = new OtlpStore();
  await using log = await device(store, {
    upload_device_name: "tv-7",
    upload_buffers: "Apps, main",
    upload_query: "-tag:secret",
  });
  await log.ok("dlogsend", ["-b", "apps", "-p", "V", "-t", "net"], {
    input: Buffer.from("caf\xc3\xa9 \xff\n", "latin1"),
  });
  await log.ok("dlogsend", ["-t", "secret", "no"]);
  await log.ok("dlogsend", ["-b", "radio", "no"]);
  const [entry] = await log.entries("net");
  await log.ok("dlog_upload", ["--once"]);
  await log.ok("dlog_upload", ["--once"]);
  const inNs = (time: string) => time.replace(".", "");
  assert.deepEqual(store.records, [{
    "service.name": "dlog",
    "service.instance.id": "tv-7",
    "host.name": "tv-7",
    "dlog.boot_id": log.bootId,
    "dlog.buffer": "apps",
    "dlog.tag": "net",
    "process.executable.name": "dlogsend",
    "process.pid": entry.pid,
    "process.user.id": entry.uid,
    "thread.id": entry.tid,
    "log.record.uid": idOf(store.records[0]),
    timeUnixNano: inNs(entry.sent_real!),
    observedTimeUnixNano: inNs(entry.recv_real!),
    severityNumber: 1,
    severityText: "TRACE",
    message: "café \\xFF",
  }]);
  assert.equal(store.attempts.length, 1);
});

Deno.test("a kernel message is sent, with the time of day that its uptime stands for", async () => {
  await using store = new OtlpStore();
  await using log = new TestLog();
  using kmsg = await kmsgDouble(log);
  uploadTo(log, store.url);
  await log.startDaemon();
  log.spawn("dlog_upload");
  const beforeMs = Date.now() - 2000;
  kmsg.emit(`3,1,${Math.round((monotonicMs() - 1000) * 1000)},-;disk failed`);
  await store.untilMessage("disk failed");
  const [record] = store.records;
  assert.deepEqual([record["dlog.buffer"], record.severityText], ["kmsg", "ERROR"]);
  assert.ok(
    record.timeUnixNano / 1e6 > beforeMs && record.observedTimeUnixNano - record.timeUnixNano > 0.99e9,
  );
});

Deno.test("it follows through a restart of the daemon, and after a kill a repeat has the same id", async () => {
  await using store = new OtlpStore();
  await using log = await device(store);
  const uploader = log.spawn("dlog_upload");
  await log.ok("dlogsend", ["one"]);
  await store.untilMessage("one");
  assert.match((await log.run("dlog_upload", ["--once"])).stderr, /another dlog_upload/);
  await log.restartDaemon();
  store.answer = async () => void await uploader.stop("SIGKILL");
  await log.ok("dlogsend", ["two"]);
  await store.untilMessage("two");
  await log.ok("dlog_upload", ["--once"]);
  assert.deepEqual(store.messages, ["one", "two", "two"]);
  const [first, second, repeat] = store.records.map(idOf);
  assert.ok(first !== second && second === repeat);

  Deno.writeTextFileSync(`${log.dir}/upload/position`, "dlog-upl");
  assert.match((await log.ok("dlog_upload", ["--once"])).stderr, /all that is stored is sent again/);
  assert.deepEqual(store.records.slice(3).map(idOf), [first, second]);
});

Deno.test("it outlasts an outage, obeys Retry-After, and says why once", async () => {
  const absent = new OtlpStore();
  await using log = await device(absent);
  const { port } = absent;
  await absent[Symbol.asyncDispose]();
  await log.ok("dlogsend", ["kept"]);
  const uploader = log.spawn("dlog_upload");
  await uploader.untilOutput("will keep trying", "stderr");
  await using store = new OtlpStore({ port });
  store.answer = () => store.attempts.length === 1 ? status(503, { "retry-after": "5" }) : undefined;
  await uploader.untilOutput("caught up", "stderr");
  assert.deepEqual(store.messages, ["kept"]);
  assert.ok(store.attempts[1].atMs - store.attempts[0].atMs >= 4990);
  assert.equal(uploader.stderr.match(/refused/gi)!.length, 1);
  assert.equal((await uploader.stop()).code, 0);
});

Deno.test("a batch that is too large is halved, and what is refused is counted", async () => {
  await using store = new OtlpStore();
  await using log = await device(store);
  await logNumbers(log, 0, 300);
  await log.ok("dlogsend", ["-b", "apps", "huge"]);
  await logNumbers(log, 300, 500);
  store.answer = ({ records }) =>
    records.length > 100 || records.some(({ message }) => message === "huge") ? status(413) : undefined;
  await log.ok("dlog_upload", ["--once"]);
  assert.deepEqual([numbersIn(store), lostIn(store.records)], [range(500), 1]);

  const answers = [[status(400, {}, "too old"), 10], [status(500), 10], [
    partialSuccess(3, "too old"),
    3,
  ]] as const;
  for (const [answer, lost] of answers) {
    await logNumbers(log, 0, 10);
    const before = store.attempts.length;
    // The notice is rejected too, which must not lead to another.
    store.answer = () => store.attempts.length === before + 1 ? answer : partialSuccess(1, "");
    assert.match((await log.ok("dlog_upload", ["--once"])).stderr, /refused entries/);
    assert.equal(store.attempts.length, before + 2);
    assert.match(store.messages.at(-1), new RegExp(`^${lost} entries lost: the store refused them`));
  }
});

Deno.test("a wrong URL or token keeps the position, and no secret is told or sent elsewhere", async () => {
  await using store = new OtlpStore();
  await using elsewhere = new OtlpStore();
  await using log = await device(store, { upload_url: `${store.url}?key=url-secret` });
  Deno.writeFileSync(
    `${log.dir}/headers`,
    Buffer.from("\ufeff# ours\r\n Authorization : Bearer file-secret \r\n", "utf16le"),
  );
  log.configure({ upload_headers_file: `${log.dir}/headers` });
  await log.ok("dlogsend", ["kept"]);
  const failures: [() => Response, RegExp][] = [
    [
      () => status(401, {}, "bad token file-secret\x1b"),
      /401: check upload_headers_file: bad token \*\*\*\\x1B/,
    ],
    [() => status(404), /must be the whole URL/],
    [() => status(400, {}, "unsupported path"), /400: unsupported path/],
    [() => status(307, { location: elsewhere.url }), /redirects to http/],
    [() => status(200, { "content-type": "text/html" }, "<p>Log in"), /a web page answered/],
  ];
  for (const [answer, message] of failures) {
    store.answer = answer;
    const { code, stderr } = await log.run("dlog_upload", ["--once"]);
    assert.match(stderr, message);
    assert.ok(code === 1 && !stderr.includes("-secret"), stderr);
  }
  store.records.length = 0;
  store.answer = ({ request }) =>
    request.url.endsWith("/moved") ? undefined : status(308, { location: "/moved" });
  await log.ok("dlog_upload", ["--once"]);
  assert.deepEqual([store.messages, elsewhere.attempts], [["kept"], []]);
  assert.equal(store.attempts.at(-1)!.request.headers.get("authorization"), "Bearer file-secret");
});

Deno.test("a mistake in the set-up is named, and nothing is sent", async () => {
  await using store = new OtlpStore();
  await using log = await device(store);
  await log.ok("dlogsend", ["private"]);
  Deno.writeTextFileSync(`${log.dir}/bare`, "bare-secret\n");
  const mistakes: [Settings, RegExp][] = [
    [{ upload_url: "" }, /upload_url is not set/],
    [{ upload_url: "logs:4318" }, /must be a whole URL/],
    [{ upload_url: store.url.replace("//", "//me:url-secret@") }, /may not hold a user or password/],
    [{ upload_query: "(tag:a" }, /upload_query is wrong/],
    [{ upload_qeury: "-private" }, /unknown key 'upload_qeury'/],
    [{ upload_query: "level:info # no debug" }, /'#' is part of the value/],
    [{ upload_query: '"level:info"' }, /upload_query is in quotes/],
    [{ upload_query: "-caf\ufffd" }, /not UTF-8/],
    [{ UPLOAD_INTERVAL_MS: "soon" }, /bad value 'soon'/],
    [{ upload_buffers: "mian" }, /no buffer 'mian'/],
    [{ upload_ca_file: "ca.pem" }, /upload_ca_file.*absolute path/],
    [{ upload_ca_file: `${log.dir}/bare` }, /holds no unencrypted CERTIFICATE/],
    [{ upload_headers_file: `${log.dir}/bare` }, /bare:1 is not 'Name: value'/],
  ];
  for (const [settings, message] of mistakes) {
    log.configure(settings);
    const { code, stderr } = await log.run("dlog_upload", ["--once"]);
    assert.match(stderr, message);
    assert.ok(code === 1 && !stderr.includes("-secret"), stderr);
    log.configure({ [Object.keys(settings)[0]]: undefined, upload_url: store.url });
  }
  assert.deepEqual(store.attempts, []);
});

testIf(
  [needsProgram("openssl"), needsProgram("python3")],
  "TLS is verified, and a client certificate is shown",
  async () => {
    await using log = await TestLog.start();
    const script =
      `new() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=$1 -keyout $1.key -out $1.pem $2; }
    new ca; for name in store device; do
      new $name "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"; done`;
    await log.ok("/bin/sh", ["-ec", script]);
    const server = log.spawn("/usr/bin/env", [
      "python3",
      "-uc",
      `
import http.server, ssl
class Handler(http.server.BaseHTTPRequestHandler):
  def do_POST(self):
    self.rfile.read(int(self.headers["content-length"]))
    print("from", self.connection.getpeercert()["subject"][0][0][1])
    self.send_response(200); self.send_header("content-length", "0"); self.end_headers()
context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile="ca.pem")
context.load_cert_chain("store.pem", "store.key"); context.verify_mode = ssl.CERT_REQUIRED
server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
server.socket = context.wrap_socket(server.socket, server_side=True)
print(server.server_port); server.serve_forever()`,
    ]);
    await server.untilOutput("\n");
    uploadTo(log, `https://127.0.0.1:${server.lines[0]}/v1/logs`);
    await log.ok("dlogsend", ["x"]);
    assert.match((await log.run("dlog_upload", ["--once"])).stderr, /certificate/);
    log.configure({ upload_ca_file: `${log.dir}/ca.pem`, upload_cert_file: `${log.dir}/device.pem` });
    assert.match((await log.run("dlog_upload", ["--once"])).stderr, /needs both/);
    log.configure({ upload_key_file: `${log.dir}/device.key` });
    await log.ok("dlog_upload", ["--once"]);
    await server.untilOutput("from device");
    assert.equal(server.lines.length, 2);
  },
);

Deno.test("without boots on disk, what was overwritten is counted, and a reboot is told", async () => {
  await using store = new OtlpStore();
  await using log = await device(store, { apps_size: "64K" });
  await logNumbers(log, 0, 8000);
  await log.ok("dlog_upload", ["--once"]);
  assert.ok(lostIn(store.records) > 0);
  assert.deepEqual(numbersIn(store), range(8000).slice(lostIn(store.records)));
  await reboot(log);
  await log.startDaemon();
  await log.ok("dlog_upload", ["--once"]);
  assert.match(store.messages.at(-1), /^entries may be lost: the device restarted/);
  assert.equal(store.records.at(-1)!["dlog.boot_id"], log.bootId);
});

for (const backend of ["pipe", "zero-copy"]) {
  Deno.test(`on ${backend}, it catches up from this boot's files and from earlier boots`, async () => {
    await using store = new OtlpStore();
    await using log = await device(store, { backend, keep_boots: 3, apps_size: "256K" });
    const logSafely = async (from: number, to: number) => {
      for (let at = from; at < to; at += 5000) {
        await logNumbers(log, at, at + 5000);
        await log.ok("dlogsend", ["-b", "apps", "-p", "E", `up to ${at}`]);
        await untilOnDisk(log, `up to ${at}`);
      }
    };
    await logSafely(0, 15000);
    await log.ok("dlog_upload", ["--once"]);
    assert.deepEqual(numbersIn(store), range(15000));
    // This batch reaches the store, but its answer is lost.
    await logSafely(15000, 20000);
    store.answer = () => status(401);
    await log.run("dlog_upload", ["--once"]);
    const unanswered = store.attempts.at(-1)!.records;
    store.answer = () => undefined;
    await reboot(log, "SIGKILL");
    await log.startDaemon();
    await logNumbers(log, 20000, 20010);
    await reboot(log);
    await log.startDaemon();
    await logNumbers(log, 20010, 20020);
    await until(
      "all of them",
      async () => await log.ok("dlog_upload", ["--once"]) && numbersIn(store).includes(20019),
    );
    assert.deepEqual([numbersIn(store), lostIn(store.records)], [range(20020), 0]);
    const byId = new Map(store.records.map((record) => [idOf(record), record]));
    assert.equal(byId.size, store.records.length);
    assert.deepEqual(
      unanswered.map((record) => byId.get(idOf(record))!.message),
      unanswered.map(({ message }) => message),
    );
    assert.equal(new Set(store.records.map((record) => record["dlog.boot_id"])).size, 3);
    assert.equal(store.records.filter((record) => "dlog.lost" in record).length, 1);
  });
}

Deno.test("on zero-copy with no daemon, it resumes, and ids are steady", async () => {
  await using store = new OtlpStore();
  await using log = new TestLog({ backend: "zero-copy" });
  Deno.mkdirSync(log.runtimeDir);
  uploadTo(log, store.url);
  for (const from of [0, 100]) {
    await logNumbers(log, from, from + 100);
    await log.ok("dlog_upload", ["--once"]);
  }
  assert.deepEqual(numbersIn(store), range(200));
  Deno.removeSync(`${log.dir}/upload/position`);
  await log.ok("dlog_upload", ["--once"]);
  assert.equal(new Set(store.records.map(idOf)).size, 200);
  assert.deepEqual(store.records.filter((record) => record.observedTimeUnixNano !== record.timeUnixNano), []);
});

testIf(
  needsLoggerDevices,
  "on the logger backend it follows, ids are steady, and 1970 is corrected",
  async () => {
    await using store = new OtlpStore();
    await using devices = await LoggerDevices.mount();
    await using log = new TestLog(devices.settings);
    uploadTo(log, store.url);
    const startMs = Date.now();
    await devices.shiftClock(Math.round((uptimeMs() - startMs) / 1000));
    await log.ok("dlogsend", ["early"]);
    await devices.shiftClock(0);
    const uploader = log.spawn("dlog_upload");
    await store.untilMessage("early");
    assert.ok(store.records[0].timeUnixNano / 1e6 > startMs - 2000);
    await logNumbers(log, 0, 100);
    await until("all of them", () => numbersIn(store).includes(99));
    await uploader.stop();
    assert.deepEqual(numbersIn(store), range(100));
    Deno.removeSync(`${log.dir}/upload/position`);
    await log.ok("dlog_upload", ["--once"]);
    assert.equal(new Set(store.records.map(idOf)).size, 101);
  },
);

Deno.test("batches grow again after a store that found everything too large is mended", async () => {
  await using store = new OtlpStore();
  await using log = await device(store);
  await logNumbers(log, 0, 50);
  const uploader = log.spawn("dlog_upload");
  store.answer = ({ records }) => {
    // The notice of the entry that was refused alone is the last request to fail.
    if (lostIn(records) > 0) store.answer = () => undefined;
    return status(lostIn(records) > 0 ? 503 : 413);
  };
  await uploader.untilOutput("caught up", "stderr");
  assert.deepEqual([numbersIn(store), store.attempts.at(-1)!.records.length], [range(50), 50]);
});

testIf([needsProgram("gcc")], "entries from before the clock was set get their true time", async () => {
  await using store = new OtlpStore();
  await using log = new TestLog();
  const env = {
    LD_PRELOAD: await compileC("tests/support/unset_clock.c", log.dir, ["-shared", "-fPIC", "-ldl"]),
  };
  enterNewBoot(log);
  uploadTo(log, store.url, { keep_boots: 3, boots_path: `${log.dir}/boots` });
  const startMs = Date.now();
  const logIn1970 = async (message: string) => {
    await log.startDaemon({ env });
    await log.ok("dlogsend", [message], { env });
    assert.ok(Number((await log.entries()).at(-1)!.sent_real) < 1e9);
  };
  await logIn1970("never knew");
  await reboot(log);
  await logIn1970("learnt later");
  await log.restartDaemon();
  await log.ok("dlogsend", ["set"]);
  await reboot(log);
  await logIn1970("asks the store");
  await log.ok("dlog_upload", ["--once"], { env });
  assert.deepEqual(store.messages, ["never knew", "learnt later", "set", "asks the store"]);
  const [guessed, ...known] = store.records;
  assert.ok(guessed.timeUnixNano === undefined && guessed.observedTimeUnixNano / 1e6 > startMs - 1e10);
  for (
    const timeMs of known.flatMap((record) => [record.timeUnixNano / 1e6, record.observedTimeUnixNano / 1e6])
  ) {
    assert.ok(timeMs > startMs - 2000 && timeMs < Date.now(), `${timeMs - startMs}`);
  }
});
