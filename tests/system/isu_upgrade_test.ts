import { assert } from "../support/assert.ts";
import { NOBODY } from "../support/process.ts";
import { until } from "../support/until.ts";
import {
  assertRuns,
  bootDevice,
  makeDlogPackage,
  makePackage,
  startTraffic,
  untilState,
} from "./isu_device.ts";
import { UNIT } from "./support/container.ts";
import { ISU_ZIP, VERSION } from "./support/packages.ts";

Deno.test("an ISU upgrade runs the new daemon in the sandbox, and every entry arrives exactly once", async (t) => {
  await using box = await bootDevice();
  await box.ok("for folder in /usr /etc /root; do mount --bind -o ro $folder $folder; done");
  assert.match((await box.run("touch /usr/bin/dlog_logger")).stderr, /Read-only file system/);
  const traffic = startTraffic(box);
  await traffic.flows();
  const privileges = (pid: string) =>
    box.read(`/proc/${pid}/status`).match(/^(Uid|Gid|Cap...|NoNewPrivs):.*/gm);
  const originalPrivileges = privileges(await assertRuns(box, VERSION));

  await t.step("install, then restart the service", async () => {
    await box.ok(`dlog_isu install ${await makeDlogPackage(box, "98.0")}`);
    await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
    const pid = await assertRuns(box, "98.0");
    assert.equal(box.read(`/proc/${await box.property(UNIT, "MainPID")}/comm`), "bwrap\n");
    assert.deepEqual(privileges(pid), originalPrivileges);
    assert.equal((await box.ok("dlog_logger --version")).stdout, `dlog_logger ${VERSION}\n`);
    assert.deepEqual((await box.ok("dlog_isu status")).lines, [
      "dlog",
      `  system: ${VERSION}`,
      "  package: 98.0, verified",
      "  image: mounted at /run/isu/dlog/rootfs",
      `  ${UNIT}: active`,
    ]);
    assert.equal(
      (await box.ok(`systemd-analyze verify --man=no /run/systemd/generator/*${UNIT} 2>&1`)).stdout
        // systemd before 254 does not know this key, and does not need it.
        .replace(/.*RestartMode.*\n/g, ""),
      "",
    );
    await traffic.flows();
  });

  await t.step("signals to the whole unit end neither the sandbox nor the daemon", async () => {
    const before = [await box.property(UNIT, "MainPID"), await assertRuns(box, "98.0")];
    await box.ok(`for signal in HUP USR1 USR2; do systemctl kill -s $signal ${UNIT}; done`);
    await traffic.flows();
    assert.deepEqual([await box.property(UNIT, "MainPID"), await assertRuns(box, "98.0")], before);
  });

  await t.step("upgrade the package, whose image is in use", async () => {
    await box.ok(`dlog_isu install ${await makeDlogPackage(box, "99.0")}`);
    assert.match((await box.ok("dlog_isu status")).stdout, /image: an earlier one is still mounted/);
    await assertRuns(box, "98.0");
    await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
    await assertRuns(box, "99.0");
    await traffic.flows();
  });

  await t.step("roll back and forth with --restart, more often than the start limit", async () => {
    for (const version of ["97.1", "97.2", "97.1", "97.2", "97.3"]) {
      await box.ok(`dlog_isu install --restart ${await makeDlogPackage(box, version)}`);
      await assertRuns(box, version);
    }
    await traffic.flows();
  });

  await t.step("remove the package", async () => {
    await box.ok("dlog_isu remove dlog --restart");
    await assertRuns(box, VERSION);
    assert.match((await box.ok("dlog_isu status")).stdout, /package: none\n {2}image: not mounted/);
    await traffic.flows();
  });

  for (const { tag, code, sent } of await traffic.stop()) {
    assert.equal(code, 0, tag);
    assert.deepEqual(traffic.numbers(tag), Array.from({ length: sent }, (_, index) => index + 1), tag);
  }
  // No loss notice, and the sandbox hid no writer's identity.
  assert.deepEqual(traffic.entries().filter(({ uid, lost }) => uid !== NOBODY || lost !== undefined), []);
});

Deno.test("a package runs from boot if it is newer than the system, and survives a crash", async () => {
  await using box = await bootDevice();
  box.copyIn(ISU_ZIP, "/root/same.zip");
  const systemPid = await assertRuns(box, VERSION);
  const refusal = await box.run("dlog_isu install --restart /root/same.zip");
  assert.match(refusal.stderr, /would not run: .* is not newer than/);
  assert.deepEqual([refusal.code, await assertRuns(box, VERSION)], [1, systemPid]);
  assert.match((await box.ok("dlog_isu status")).stdout, /package: none/);

  await box.ok(`dlog_isu install ${await makeDlogPackage(box, "99.0")}`);
  await box.reboot();
  await untilState(box, "dlog_running.target", "active");
  assert.doesNotMatch(await box.property(UNIT, "Before"), /basic\.target/);
  const pid = await assertRuns(box, "99.0");
  await box.ok("dlogsend -t BOOT before", { user: "daemon" });
  await until("the entry", async () => (await box.entries("--tag BOOT")).some(({ uid }) => uid === 1));

  await box.ok(`kill -KILL ${pid}`);
  await box.ok("dlogsend -t BOOT after");
  await until(
    "a restart",
    async () => /^NRestarts=1$[^]*^ActiveState=active/m.test((await box.ok(`systemctl show ${UNIT}`)).stdout),
  );
  await assertRuns(box, "99.0");
  assert.deepEqual((await box.messages()).filter((text) => /^(before|after)$/.test(text)), [
    "before",
    "after",
  ]);
});

Deno.test("the sandboxed daemon writes where ReadWritePaths= lets the system's, and nowhere else", async () => {
  await using box = await bootDevice();
  const folders = ["/data/logs", "/usr/local/logs", "/data/closed"];
  await box.ok(`install -d -o log ${folders.join(" ")}`);
  box.write(
    `/etc/systemd/system/${UNIT}.d/logs.conf`,
    "[Service]\nReadWritePaths=/data/logs /usr/local/logs\n",
  );
  const lines = folders.map((folder, id) => `dlog_logger_conf_${id}=dlogutil -b main -f ${folder}/main\n`);
  box.write("/etc/dlog.conf.d/logs.conf", lines.join(""));
  await box.ok(`dlog_isu install --restart ${await makeDlogPackage(box, "99.0")}`);
  await assertRuns(box, "99.0");
  await box.ok(`dlogsend sandboxed && dlogutil -d && systemctl stop ${UNIT}`);
  assert.deepEqual((await box.ok("grep -rl sandboxed /data /usr/local")).lines, [
    "/data/logs/main",
    "/usr/local/logs/main",
  ]);
});

Deno.test("another project's package upgrades its system and user services", async () => {
  await using box = await bootDevice();
  const unit = (command: string) => `[Service]\nType=oneshot\nRemainAfterExit=yes\n${command}\n`;
  const program = (word: string) => `#!/bin/sh\necho ${word} >/tmp/$1\n`;
  const sandbox =
    "EnvironmentFile=/etc/isu/service-common.inc\nExecStart=/bin/isu-sandbox $ISU_SANDBOX_INVOCATION " +
    "--bind /run/isu/wall-clock/rootfs/usr/bin/clock /usr/bin/clock /usr/bin/clock";
  box.write("/usr/bin/clock", program("old"), 0o755);
  box.write("/usr/lib/systemd/system/clock.service", unit("ExecStart=/usr/bin/clock system"));
  box.write("/usr/lib/systemd/user/face.service", unit("ExecStart=/usr/bin/clock user"));
  box.write(
    "/src/isu.cfg",
    "[isu]\nname=wall-clock\nversion=#VERSION#\nsystem_service=clock.service\nuser_service=face.service\n[files]\n/usr/bin/clock\n",
  );
  box.write("/src/system-services/clock.service", unit(`${sandbox} system`));
  box.write(
    "/src/user-services/face.service",
    unit("ExecStart=/run/isu/wall-clock/rootfs/usr/bin/clock user"),
  );
  for (const version of ["1", "2"]) {
    const zip = await makePackage(box, box.path("/src"), { clock: program(version) }, [
      `--set-version=${version}`,
    ]);
    await box.ok(`dlog_isu install --restart ${zip}`);
    assert.equal(box.read("/tmp/system"), `${version}\n`);
  }

  await box.reboot();
  await box.ok("mkdir -p /run/user/1 && chown daemon /run/user/1");
  await box.ok(
    "systemd-run --uid=daemon -p Delegate=yes -E XDG_RUNTIME_DIR=/run/user/1 /lib/systemd/systemd --user",
  );
  const start = () => box.run("XDG_RUNTIME_DIR=/run/user/1 systemctl --user start face", { user: "daemon" });
  await until("the user's service", async () => (await start()).code === 0);
  assert.equal(box.read("/tmp/user"), "2\n");
});
