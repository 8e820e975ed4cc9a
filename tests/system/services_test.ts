import { assert } from "../support/assert.ts";
import type { Process } from "../support/process.ts";
import { until } from "../support/until.ts";
import { Container } from "./support/container.ts";

const DENO = "/usr/lib/dlog/deno";

/** Sends a handshake and one command, and prints all that comes back. */
const HOST = `
const socket = await Deno.connect({ hostname: "127.0.0.1", port: 5555 });
const send = (name, first, second, text = "") => {
  const [code, payload] = [Buffer.from(name).readUInt32LE(), Buffer.from(text)];
  return socket.write(Buffer.concat([Buffer.from(Uint32Array.of(code, first, second, payload.length, 0, ~code).buffer), payload]));
};
await send("CNXN", 0x01000001, 65536, "host::");
await send("OPEN", 1, 0, "shell:" + Deno.args[0]);
for await (const bytes of socket.readable) {
  const text = Buffer.from(bytes).toString();
  console.log(text);
  if (text.includes("CLSE")) break;
  await send("OKAY", 1, 1);
}`;

const STORE = `
import { gunzipSync } from "node:zlib";
Deno.serve({ hostname: "127.0.0.1", port: 4318 }, async (request) => {
  console.log(request.headers.get("authorization"), gunzipSync(await request.bytes()).toString());
  return new Response();
});`;

Deno.test("the gateway and the uploader are off until enabled, and work in their units", async (t) => {
  await using box = await Container.boot({
    rpms: ["dlog-adbd", "dlog-upload", "dlog-config-persistent-logs"],
  });
  const units = ["dlog_adbd.service", "dlog_upload.service"];
  for (const unit of units) {
    assert.deepEqual([await box.property(unit, "UnitFileState"), await box.property(unit, "ActiveState")], [
      "disabled",
      "inactive",
    ]);
    const { stdout, stderr } = await box.ok(`systemd-analyze verify --man=no ${unit}`);
    assert.equal(stdout + stderr, "");
  }
  await box.ok("dlogsend -t net link down");
  const assertConfined = async (unit: string) => {
    const status = box.read(`/proc/${await box.property(unit, "MainPID")}/status`);
    assert.match(status, /^Uid:\s+[1-9][^]*^CapBnd:\s+0+$[^]*^Seccomp:\s+2/m);
  };

  const untilStored = (store: Process, message: string) => {
    let journal = "";
    return until(() => `'${message}' in the store, after: ${journal}`, async () => {
      journal = (await box.ok("journalctl -u dlog_upload")).stdout;
      return store.stdout.includes(message);
    });
  };

  await t.step("the gateway serves light and heavy commands", async () => {
    box.write(
      "/etc/systemd/system/dlog_adbd.service.d/options.conf",
      '[Service]\nEnvironment="DLOG_ADBD_OPTIONS=--no-auth --allow-clear"\n',
    );
    await box.ok("systemctl daemon-reload && systemctl enable --now dlog_adbd");
    await until(
      "the port",
      async () => (await box.ok("journalctl -u dlog_adbd")).stdout.includes("listening on"),
    );
    box.write("/root/host.js", HOST);
    for (const command of ["logcat -d", "dlogutil -d --grep down"]) {
      assert.match((await box.ok(`${DENO} run -A /root/host.js '${command}'`)).stdout, /link down/);
    }
    assert.match((await box.ok(`${DENO} run -A /root/host.js ps`)).stdout, / dlog_logger\n/);
    await assertConfined(units[0]);
  });

  await t.step("the uploader reads its secret, and keeps its position over a restart", async () => {
    box.write("/etc/hosts", "127.0.0.1 localhost\n");
    box.write("/root/store.js", STORE);
    const store = box.spawn(`${DENO} run -A /root/store.js`);
    box.write(
      "/etc/dlog.conf.d/50-upload.conf",
      "upload_url=http://localhost:4318/v1/logs\nupload_headers_file=/etc/dlog/upload_headers\nupload_interval_ms=10\n",
    );
    box.write("/etc/dlog/upload_headers", "Authorization: Bearer secret\n", 0o600);
    await box.ok("chown dlog-upload /etc/dlog/upload_headers && systemctl enable --now dlog_upload");
    await untilStored(store, "link down");
    await until(
      "the position",
      () => box.run("grep main.pipe /var/lib/dlog-upload/position").then(({ code }) => code === 0),
    );
    await box.ok("systemctl restart dlog_upload && dlogsend -t net link up");
    await untilStored(store, "link up");
    assert.match(store.stdout, /^Bearer secret /);
    assert.equal(store.stdout.match(/link down/g)!.length, 1);
    await assertConfined(units[1]);
  });

  await t.step("after a reboot, both can read the boot before", async () => {
    await box.ok("systemctl stop dlog_upload && dlogsend -t net last words");
    await box.reboot();
    await untilStored(box.spawn(`${DENO} run -A /root/store.js`), "last words");
    await until(
      "the port",
      async () => (await box.ok("journalctl -b -u dlog_adbd")).stdout.includes("listening on"),
    );
    assert.match((await box.ok(`${DENO} run -A /root/host.js 'logcat -L'`)).stdout, /last words/);
  });

  await t.step("removing the packages stops them", async () => {
    await box.ok("rpm -e dlog-adbd dlog-upload");
    for (const unit of units) assert.equal(await box.property(unit, "ActiveState"), "inactive");
  });
});
