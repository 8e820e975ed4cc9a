import { assert } from "../support/assert.ts";
import {
  assertRuns,
  bootDevice,
  crashUntilFallback,
  FALLBACK,
  makeDlogPackage,
  startTraffic,
  untilState,
} from "./isu_device.ts";
import { UNIT } from "./support/container.ts";
import { VERSION } from "./support/packages.ts";

const FAILING_DAEMON = "#!/bin/sh\necho run >>/run/dlog/attempts\nexit 1\n";

Deno.test("a package that was tampered with is ignored", async () => {
  await using box = await bootDevice();
  const zip = await makeDlogPackage(box, "99.0");
  const tamperings: [string, RegExp][] = [
    ["echo >>rootfs.img", /ignored: 'rootfs.img' has changed/],
    [
      `echo Nice=5 >>system-services/${UNIT}; sha256sum isu.cfg rootfs.img */* >checksum.sha256`,
      /ignored: bad signature/,
    ],
    ["touch system-services/extra.service", /ignored: .*extra.service' is not listed/],
  ];
  for (const [index, [tamper, reason]] of tamperings.entries()) {
    await box.ok(`dlog_isu install --restart ${zip}`);
    await assertRuns(box, "99.0");
    await box.ok(`cd /opt/isu/dlog; ${tamper}`);
    if (index === 0) await box.reboot();
    else await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
    await assertRuns(box, VERSION);
    assert.match((await box.ok("dlog_isu status")).stdout, reason);
    await box.ok(`dlogsend served ${index}`, { user: "nobody" });
    assert.ok((await box.messages()).includes(`served ${index}`));
  }
});

Deno.test("a package whose daemon fails falls back to the system's, which serves the same writers", async () => {
  await using box = await bootDevice();
  const traffic = startTraffic(box);
  await traffic.flows();
  await box.ok(`dlog_isu install ${await makeDlogPackage(box, "99.0", FAILING_DAEMON)}`);
  assert.equal((await box.run(`systemctl daemon-reload && systemctl restart ${UNIT}`)).code, 1);
  await untilState(box, FALLBACK, "active");
  assert.match(box.read("/run/dlog/attempts"), /^run\n/);
  await assertRuns(box, VERSION, FALLBACK);
  await untilState(box, "dlog_logger.socket", "active");
  assert.match(
    (await box.ok("dlog_isu status")).stdout,
    new RegExp(`${UNIT}: \\w+; fell back to ${FALLBACK}`),
  );
  await traffic.flows();

  // What was in the pipes when systemd closed them is gone, but nothing is repeated, and a notice marks the gap.
  for (const { tag } of await traffic.stop()) {
    const numbers = traffic.numbers(tag);
    assert.equal(numbers[0], 1);
    assert.deepEqual(numbers, [...new Set(numbers)].sort((a, b) => a - b), tag);
  }
  for (const buffer of ["main", "system"]) {
    assert.ok(traffic.entries().some((entry) => entry.buffer === buffer && entry.lost !== undefined), buffer);
  }

  // Trying the package again stops the fallback, which must come back although the start limit was reached.
  await box.ok("rm /run/dlog/attempts");
  await box.run(`systemctl restart ${UNIT}`);
  await untilState(box, FALLBACK, "active");
  assert.match(box.read("/run/dlog/attempts"), /^run\n/);

  await box.reboot();
  await untilState(box, FALLBACK, "active");
  await box.ok("dlogsend after boot", { user: "nobody" });
  assert.ok((await box.messages()).includes("after boot"));

  await box.ok(`dlog_isu install --restart ${await makeDlogPackage(box, "99.1")}`);
  await assertRuns(box, "99.1");
  assert.equal(await box.property(FALLBACK, "ActiveState"), "inactive");
  assert.ok((await box.messages()).includes("after boot"));
});

Deno.test("a daemon that keeps crashing falls back, and a stop or the removal of its package ends the fallback", async () => {
  await using box = await bootDevice();
  await box.ok(`dlog_isu install --restart ${await makeDlogPackage(box, "99.0")}`);
  await crashUntilFallback(box);
  await assertRuns(box, VERSION, FALLBACK);
  await box.ok(`systemctl stop ${UNIT}`);
  await untilState(box, FALLBACK, "inactive");
  await box.ok(`systemctl start ${UNIT}`);
  await assertRuns(box, "99.0");
  await crashUntilFallback(box);
  await box.ok("dlog_isu remove dlog --restart");
  await assertRuns(box, VERSION);
});

Deno.test("an image that cannot be mounted falls back", async () => {
  await using box = await bootDevice();
  await box.ok(`dlog_isu install ${await makeDlogPackage(box, "99.0")} && systemctl daemon-reload`);
  await box.run(`truncate -s 100 /opt/isu/dlog/rootfs.img; systemctl restart ${UNIT}`);
  await untilState(box, FALLBACK, "active");
  await assertRuns(box, VERSION, FALLBACK);
});
