import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { bootDevice, FALLBACK, makeDlogPackage, untilState } from "./isu_device.ts";
import { Container, UNIT } from "./support/container.ts";

const BOOT_ID = "/proc/sys/kernel/random/boot_id";

async function untilLogged(box: Container, args: string, text: string) {
  return await until(
    `'${text}'`,
    async () => (await box.entries(args)).find(({ message }) => message === text),
  );
}

Deno.test("dlog-config-persistent-logs keeps files, each entry once, across a restart and a reboot", async () => {
  await using box = await Container.boot({ rpms: ["dlog-config-persistent-logs"] });
  await box.ok("dlogsend -p W kept-1 && dlogsend -p I too-low && dlogsend -b system kept-2");
  await box.ok(`systemctl restart ${UNIT} && dlogsend -b radio -p D kept-3 && dlogsend -p W kept-4`);
  await box.spawn("dlogutil").untilOutput("kept-4");
  const stop = "ExecStop=/usr/bin/dlogsend -b apps while-stopping";
  await box.ok(`systemd-run -p Type=oneshot -p RemainAfterExit=yes -p '${stop}' true`);
  const bootId = box.read(BOOT_ID).trim().replaceAll("-", "");
  await box.reboot();
  const saved = (name: string) => box.read(`/var/log/dlog/${name}`).match(/\S+$/gm);
  assert.deepEqual(["main", "system", "radio"].map(saved), [["kept-1", "kept-4"], ["kept-2"], ["kept-3"]]);
  assert.notEqual((await box.run("cat /var/log/dlog/main", { user: "nobody" })).code, 0);
  assert.deepEqual(await box.messages("-L"), ["kept-1", "too-low", "kept-2", "kept-4", "while-stopping"]);
  const { offset, id, end } = JSON.parse((await box.ok("dlogutil --list-boots -v json")).lines[0]);
  assert.deepEqual([offset, id, end], [-1, bootId, "clean"]);
});

Deno.test("dlog-config-syslog takes /dev/log over from journald, and gives it back", async () => {
  await using box = await Container.boot();
  await box.install("dlog-config-syslog");
  await box.ok("logger -t cron installed", { user: "nobody" });
  const { tag, uid } = await untilLogged(box, "-b syslog", "installed");
  assert.deepEqual([tag, uid], ["cron", 65534]);

  await box.ok(`systemctl stop ${UNIT} && logger while-stopped && systemctl start ${UNIT}`);
  await untilLogged(box, "-b syslog", "while-stopped");

  await box.reboot();
  await box.ok("logger rebooted");
  await untilLogged(box, "-b syslog", "rebooted");

  await box.ok("rpm -e dlog-config-syslog && logger to-journald");
  await until("the journal", async () => (await box.ok("journalctl")).stdout.includes("to-journald"));
  assert.equal(await box.property(UNIT, "ActiveState"), "active");
});

Deno.test("syslog reaches a daemon in the ISU sandbox, and the one that stands in for a failed package", async () => {
  await using box = await bootDevice();
  await box.install("dlog-config-syslog");
  await box.ok(`dlog_isu install --restart ${await makeDlogPackage(box, "98.0")} && logger sandboxed`);
  await untilLogged(box, "-b syslog", "sandboxed");
  assert.equal(box.read("/run/dlog/boot_id").trim(), box.read(BOOT_ID).trim().replaceAll("-", ""));

  await box.run(`dlog_isu install --restart ${await makeDlogPackage(box, "99.0", "#!/bin/sh\nexit 1\n")}`);
  await untilState(box, FALLBACK, "active");
  const pid = await box.property(FALLBACK, "MainPID");
  await box.ok("logger fallen-back");
  await untilLogged(box, "-b syslog", "fallen-back");
  assert.equal(await box.property(FALLBACK, "MainPID"), pid);
});

Deno.test("dlog-config-qos limits a flood, and says how much it dropped", async () => {
  await using box = await Container.boot({ rpms: ["dlog-config-qos"] });
  await box.run("dlogsend -t flood -c 30000 noise", { user: "nobody" });
  await box.ok("dlogsend -t quiet signal");
  const entries = await until("a count of what was dropped", async () => {
    const entries = await box.entries();
    return entries.some(({ lost }) => lost) && entries;
  });
  assert.ok(entries.filter(({ tag }) => tag === "flood").length < 15_000);
  assert.ok(entries.some(({ tag }) => tag === "quiet"));
});

Deno.test("dlog-config-logd has the daemon serve Android's sockets in /dev/socket", async () => {
  await using box = await Container.boot({ rpms: ["dlog-config-logd"] });
  assert.deepEqual((await box.ok("find /dev/socket -type s -printf '%f\n' | sort")).lines, [
    "logd",
    "logdr",
    "logdw",
  ]);
});

Deno.test("the backend packages exclude each other, and a daemon with nothing to do does not upset systemd", async () => {
  await using box = await Container.boot();
  box.write("/etc/dlog.conf.d/test.conf", "handle_kmsg=0\n");
  await box.install("dlog-config-backend-zero-copy");
  await assert.rejects(box.install("dlog-config-backend-pipe"), /conflicts with/);
  for (const when of ["installed", "rebooted"]) {
    if (when === "rebooted") await box.reboot();
    await until("the daemon to exit", async () => await box.property(UNIT, "ActiveState") === "inactive");
    assert.deepEqual([await box.property(UNIT, "Result"), await box.property(UNIT, "NRestarts")], [
      "success",
      "0",
    ]);
    assert.equal((await box.ok("systemctl is-system-running")).stdout, "running\n");
    assert.equal(
      (await box.ok(`dlogsend ${when} && dlogutil -d -v raw`, { user: "log" })).stdout,
      `${when}\n`,
    );
    assert.equal((await box.ok("stat -c '%a %G' /run/dlog/zero-copy")).stdout, "660 log\n");
  }
  await box.ok("rpm -e dlog-config-backend-zero-copy");
  await box.install("dlog-config-backend-pipe");
  assert.match(await box.property(UNIT, "StatusText"), /serving the pipe backend/);
  await box.ok("rpm -e dlog-config-backend-pipe");
  await box.install("dlog-config-backend-logger");
  assert.match((await box.ok("dlog_logger --check-config")).stdout, /^backend=logger /m);
});
