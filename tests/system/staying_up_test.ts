import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { Container, UNIT } from "./support/container.ts";
import { onHost } from "./support/packages.ts";

/** Waits for a daemon that is ready, and is not the process `oldPid`. Returns its pid. */
function untilRunning(box: Container, oldPid?: string) {
  return until(`a daemon after ${oldPid}`, async () => {
    const { stdout } = await box.ok(`systemctl show -p MainPID -p ActiveState ${UNIT}`);
    const pid = /^MainPID=(\d+)/m.exec(stdout)![1];
    return stdout.includes("ActiveState=active") && pid !== oldPid ? pid : undefined;
  });
}

async function assertServes(box: Container, message: string) {
  await box.ok(`dlogsend ${message}`, { user: "nobody" });
  assert.equal((await box.messages("-b main")).at(-1), message);
}

Deno.test("nothing ordinary leaves the unit without a daemon", async (t) => {
  await using box = await Container.boot();

  await t.step("SIGHUP, SIGUSR1 and SIGUSR2 leave the same daemon running", async () => {
    const pid = await untilRunning(box);
    await box.ok(`for signal in HUP USR1 USR2; do systemctl kill -s $signal ${UNIT}; done`);
    await assertServes(box, "signalled");
    assert.equal(await untilRunning(box), pid);
  });

  await t.step("it comes back after SIGTERM, and after any number of quick kills", async () => {
    const pid = await untilRunning(box);
    await box.ok(`kill ${pid}`);
    await untilRunning(box, pid);
    await until("30 restarts", async () => {
      await box.run(`systemctl kill -s KILL ${UNIT}`);
      return Number(await box.property(UNIT, "NRestarts")) > 30;
    });
    await untilRunning(box);
    await assertServes(box, "killed");
  });

  await t.step("a deleted /run/dlog is made again", async () => {
    const pid = await untilRunning(box);
    await box.ok("rm -r /run/dlog");
    await untilRunning(box, pid);
    await assertServes(box, "deleted");
  });

  await t.step("a bad line and a ring that /run cannot hold are named in the status", async () => {
    box.write("/etc/dlog.conf.d/bad.conf", "main_size=4 megs\nradio_size=1G\n");
    await box.ok(`mount -o remount,size=200m /run && systemctl restart ${UNIT}`);
    assert.match(await box.property(UNIT, "StatusText"), /and 1 more: .*bad.conf:1: bad value '4 megs'/);
    assert.match((await box.messages("-b main")).at(-1)!, /radio.ring: no space left on device/);
    await assertServes(box, "misconfigured");
    await box.ok("rm /etc/dlog.conf.d/bad.conf");
  });

  await t.step(
    "a runtime_dir that the unit may not write is named in the status, and its advice works",
    async () => {
      box.write("/etc/dlog.conf.d/moved.conf", "runtime_dir=/srv/dlog\n");
      await box.ok(`install -d -o log -g log /srv/dlog && systemctl restart ${UNIT}`);
      assert.match(await box.property(UNIT, "StatusText"), /moved.conf:1: cannot write .*ReadWritePaths=/);
      box.write(`/etc/systemd/system/${UNIT}.d/moved.conf`, "[Service]\nReadWritePaths=/srv/dlog\n");
      await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
      await assertServes(box, "moved");
      await box.ok("rm /etc/dlog.conf.d/moved.conf");
    },
  );

  await t.step("it starts under a filter that lacks the newer system calls", async () => {
    const newer = "faccessat2 clone3 close_range openat2 pidfd_open statx rseq epoll_pwait2 membarrier";
    box.write(`/etc/systemd/system/${UNIT}.d/old.conf`, `[Service]\nSystemCallFilter=~${newer}\n`);
    await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
    await assertServes(box, "filtered");
  });

  await t.step("a file follows a change of time zone", async () => {
    box.copyIn("/usr/share/zoneinfo/Asia/Seoul", "/usr/share/zoneinfo/Test");
    box.write("/etc/dlog.conf.d/zone.conf", "dlog_logger_conf_z=dlogutil -v threadtime -f /var/log/dlog/z\n");
    const offsetOfNext = async () =>
      /([+-]\d{4}).*\n$/.exec((await box.run("dlogsend -p E now; cat /var/log/dlog/z")).stdout)?.[1];
    await box.ok(`systemctl restart ${UNIT}`);
    await until("the old zone", async () => await offsetOfNext() === "+0000");
    await box.ok("ln -sf ../usr/share/zoneinfo/Test /etc/localtime");
    await until("the new zone", async () => await offsetOfNext() === "+0900");
  });
});

Deno.test("a restart brings a new daemon while a disk is frozen", async () => {
  const dir = Deno.makeTempDirSync({ prefix: "dlog-frozen-" });
  await onHost("sh", ["-ec", "mkfs.ext4 -q image 4M; mkdir disk; mount -o loop image disk"], { cwd: dir });
  await using _disk = {
    [Symbol.asyncDispose]: () => onHost("sh", ["-c", 'umount -l "$0/disk"; rm -r "$0"', dir]),
  };
  await using box = await Container.boot({ nspawnArgs: [`--bind=${dir}/disk:/opt`] });
  box.write("/etc/dlog.conf.d/frozen.conf", "dlog_logger_conf_frozen=dlogutil -b main -f /opt/log\n");
  await box.ok(`chown log /opt && systemctl restart ${UNIT}`);
  await onHost("fsfreeze", ["--freeze", `${dir}/disk`]);
  try {
    await assertServes(box, "frozen");
    await box.ok(`systemctl restart ${UNIT}`);
    await assertServes(box, "restarted");
  } finally {
    await onHost("fsfreeze", ["--unfreeze", `${dir}/disk`]);
  }
  await until("the file to catch up", () => /frozen.*restarted/s.test(box.read("/opt/log")));
});
