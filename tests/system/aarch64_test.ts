import { assert } from "../support/assert.ts";
import { TestLog } from "../support/test_log.ts";
import { buildPackages, onHost, PACKAGES, rpmPath, VERSION } from "./support/packages.ts";

Deno.test("the aarch64 build sends and reads an entry under qemu-aarch64", async () => {
  await using log = new TestLog();
  const key = `${log.dir}/release.pem`;
  await onHost("openssl", ["genrsa", "-out", key, "2048"]);
  const { stderr } = await buildPackages("--arch", "aarch64", "--key", key);
  assert.doesNotMatch(stderr, /development key/);
  for (const name of ["dlog", "dlog-logger", "dlogutil", "libdlog"]) {
    await onHost("sh", ["-c", `rpm2cpio ${rpmPath(name, { arch: "aarch64" })} | cpio -id`], { cwd: log.dir });
  }
  assert.match((await onHost("readelf", ["-h", `${log.dir}/usr/lib64/libdlog.so.0`])).stdout, /AArch64/);
  const runtime = `${log.dir}/usr/lib/dlog/deno`;
  Deno.renameSync(runtime, `${runtime}.aarch64`);
  const emulate = `#!/bin/sh\nexec qemu-aarch64 -L /usr/aarch64-linux-gnu "$0.aarch64" "$@"\n`;
  Deno.writeTextFileSync(runtime, emulate, { mode: 0o755 });
  const bin = `${log.dir}/usr/bin`;

  const daemon = await log.startDaemon({ command: [`${bin}/dlog_logger`] });
  assert.match(Deno.readLinkSync(`/proc/${daemon.pid}/exe`), /qemu-aarch64/);
  const sender = await log.ok(`${bin}/dlogsend`, ["-t", "arm", "-p", "W", "hello"]);
  const { stdout } = await log.ok(`${bin}/dlogutil`, ["-d", "-v", "json"]);
  const { tag, priority, message, pid } = JSON.parse(stdout);
  assert.deepEqual([tag, priority, message, pid], ["arm", "W", "hello", sender.pid]);
  assert.equal((await daemon.stop()).code, 0);

  const zip = `${PACKAGES}/dlog-${VERSION}.aarch64.isu.zip`;
  await onHost("openssl", ["rsa", "-in", key, "-pubout", "-out", `${key}.pub`]);
  assert.match((await log.ok(`${bin}/dlog_isu`, ["verify", zip, "--key", `${key}.pub`])).stdout, /aarch64/);
});
