import { request } from "node:http";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { startViewer } from "../support/viewer.ts";

const UPGRADE = {
  connection: "Upgrade",
  upgrade: "websocket",
  "sec-websocket-version": "13",
  "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==",
};

/** `fetch` would not send every one of these headers. */
function statusOf(url: string, headers: Record<string, string> = {}, method = "GET") {
  return new Promise((resolve, reject) => {
    const sent = request(
      url,
      { headers, method, agent: false },
      (response) => resolve(response.resume().statusCode),
    );
    sent.on("upgrade", (response, socket) => {
      socket.destroy();
      resolve(response.statusCode);
    }).on("error", reject).end();
  });
}

Deno.test("dlogview answers only on loopback, with its token, and to its own page", async () => {
  await using log = new TestLog();
  const { url, process } = await startViewer(log);
  assert.match(url, /^http:\/\/127\.0\.0\.1:\d+\/[\da-f]{32}\/$/);
  const { origin, port } = new URL(url);
  const hexPort = Number(port).toString(16).toUpperCase().padStart(4, "0");
  assert.match(Deno.readTextFileSync("/proc/net/tcp"), new RegExp(` 0100007F:${hexPort} 0+:0+ 0A `));

  const page = await fetch(url);
  assert.match(await page.text(), /<title>dlogview/);
  assert.match(page.headers.get("content-security-policy")!, /^default-src 'none'; script-src 'self';/);
  const cases: [number, string, Record<string, string>?, string?][] = [
    [200, `${url}main.js`, { host: "localhost:1" }],
    [303, url.slice(0, -1)],
    [403, `${origin}/`],
    [403, `${origin}/${"0".repeat(32)}/main.js`],
    [403, `${url.slice(0, -2)}/`],
    [403, url, { host: `localhost.example:${port}` }],
    [403, url, { origin: "http://127.0.0.1:1" }],
    [101, `${url}socket?session=a`, { ...UPGRADE, origin }],
    [403, `${url}socket`, { ...UPGRADE, origin: "http://other.example" }],
    [404, `${url}socket`, UPGRADE],
    [400, `${url}socket`, { origin }],
    [400, `${url}socket`, { origin, upgrade: "websocket" }],
    [403, url, { host: "localhost:99999" }],
    [204, `${url}file`, { origin }, "POST"],
    [404, `${url}file`, {}, "POST"],
    [404, `${url}..%2Fdlog.conf`],
    [404, `${url}constructor`],
    [404, `${url}export?session=none&layout=json`],
  ];
  for (const [status, ...asked] of cases) {
    assert.equal(await statusOf(...asked), status, JSON.stringify(asked));
  }
  const { code, stderr } = await process.stop();
  assert.deepEqual([code, stderr], [0, ""]);
});

Deno.test("a socket that sends no request is closed, and dlogview goes on", async () => {
  await using log = new TestLog();
  const { url } = await startViewer(log);
  const options = { headers: { origin: new URL(url).origin } };
  const socket = new WebSocket(`${url}socket`, options);
  socket.onopen = () => socket.send('{"type":"show","view":7}');
  assert.equal(await new Promise((resolve) => socket.onclose = ({ code }) => resolve(code)), 1008);
  assert.equal(await statusOf(url), 200);
});

Deno.test("the browser's command line has a URL that works once, and not the token", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/browser`, `#!/bin/sh\necho "$1" >> ${log.dir}/opened`, { mode: 0o755 });
  Deno.writeTextFileSync(`${log.dir}/opened`, "");
  const process = log.spawn("dlogview", ["--port=0"], { env: { PATH: log.dir, BROWSER: "browser" } });
  const opened = await until("the browser", () => Deno.readTextFileSync(`${log.dir}/opened`).trim() || false);
  const url = await until("the URL", () => process.lines[0]);
  assert.notEqual(opened, url);
  const page = await fetch(opened);
  await page.body?.cancel();
  assert.deepEqual([page.url, page.status, await statusOf(opened)], [url, 200, 403]);
});

Deno.test("a missing file and a port in use are reported in one line", async () => {
  await using log = new TestLog();
  const missing = await log.run("dlogview", ["--no-open", "absent.log"]);
  assert.deepEqual([missing.code, missing.stdout], [1, ""]);
  assert.match(missing.stderr, /^dlogview: cannot read absent.log: .*\n$/);
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const refused = await log.run("dlogview", ["--no-open", "--port", String(taken.addr.port)]);
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /^dlogview: cannot listen on port \d+, as it is in use; .*--port\n$/);
});

Deno.test("run from a checkout, dlogview serves the same script", async () => {
  await using log = new TestLog();
  const args = ["run", "-A", "--no-config", `${ROOT}/src/bin/dlogview.ts`, "--port=0", "--no-open"];
  const process = log.spawn(Deno.execPath(), args, { env: { PATH: log.dir } });
  const urls = [await until(() => process.stderr, () => process.lines[0]), (await startViewer(log)).url];
  const [bundled, embedded] = await Promise.all(
    urls.map(async (url) => (await fetch(`${url}main.js`)).text()),
  );
  assert.ok(bundled.length > 10_000 && bundled === embedded);
});
