import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { Container, SOCKET_UNITS, UNIT } from "./support/container.ts";

const NOBODY = { user: "nobody" };

Deno.test("streams and critical entries under systemd", async (t) => {
  await using box = await Container.boot();
  const own = async () => (await box.entries("--tag T")).map(({ message }) => message);
  const cat = box.spawn("exec dlog_redirect_stdout --nofallback --outtag T cat", NOBODY);
  /** Ends the line before, and leaves the next one unfinished in the daemon. */
  const step = async (text: string, expected: string) => {
    await cat.write(text);
    await until(expected, async () => (await own()).includes(expected));
  };

  await t.step("an unfinished line stays whole across a restart, and across a stop and a start", async () => {
    await step("one\ntw", "one");
    await box.ok(`systemctl restart ${UNIT}`);
    await step("o\nthr", "two");
    await box.ok(`systemctl stop ${UNIT} && systemctl start ${UNIT}`);
    await step("ee\nfo", "three");
    assert.deepEqual(await own(), ["one", "two", "three"]);
  });

  await t.step(
    "after a kill the program goes on, with its unfinished line",
    async () => {
      const pid = await box.property(UNIT, "MainPID");
      await box.ok(`kill -KILL ${pid}`);
      await until("the next daemon", async () => await box.property(UNIT, "MainPID") !== pid);
      await box.ok(`systemctl start ${UNIT}`);
      await step("ur\n", "four");
      assert.deepEqual(await own(), ["one", "two", "three", "four"]);
      await cat.closeStdin();
      assert.equal((await cat.finished()).code, 0);
      assert.equal((await box.ok("dlogutil -g >/dev/null; ls /run/dlog/streams")).stdout, "");
    },
  );

  await t.step(
    "an unprivileged program's critical entries are kept, with the service running or stopped",
    async () => {
      await box.ok("dlogsend -k running", NOBODY);
      await box.ok(`systemctl stop ${SOCKET_UNITS.join(" ")} ${UNIT}`);
      await box.ok("dlogsend -k stopped", NOBODY);
      assert.equal(await box.property(UNIT, "ActiveState"), "inactive");
      await box.ok(`systemctl start ${UNIT}`);
      await until(
        "both entries",
        () => /: running\n.*: stopped\n/s.test(box.read("/var/log/dlog/critical.a")),
      );
      assert.match((await box.run("cat /var/log/dlog/critical.a", NOBODY)).stderr, /Permission denied/);
    },
  );
});
