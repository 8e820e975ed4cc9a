import { assert } from "../support/assert.ts";
import { IsuBench, needsIsuTools } from "../support/isu.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN } from "../support/paths.ts";

async function generate(bench: IsuBench, options = "") {
  await bench.sh("rm -rf out; mkdir out");
  const { code, stderr } = await bench.isu(`generate out --root root ${options}`);
  assert.equal(code, 0, stderr);
  const files = await bench.sh("find out ! -type d -printf '%P\\n' | sort");
  return { stderr, files: files.split("\n").filter(Boolean) };
}

testIf(
  [...needsIsuTools, needsProgram("systemd-analyze")],
  "a newer package gets its service, a mount and a fallback that systemd accepts",
  async () => {
    using bench = await IsuBench.create();
    bench.write({
      "src/system-services/clock.service": "\ufeff[Service]\r\nExecStart=/bin/true new",
      "root/usr/lib/systemd/system/clock.service.d/a.conf": "[Service]\nNice=1\n",
      "root/etc/systemd/system/clock.service.d/a.conf": "[Service]\nNice=2\n",
    });
    await bench.install("1.10", "--name my-clock+");
    const mount = (await bench.sh("systemd-escape --path --suffix=mount /run/isu/my-clock+/rootfs")).trim();
    assert.deepEqual(await generate(bench), {
      stderr: "",
      files: ["clock.service", "nonisu-clock.service", "nonisu-clock.service.d/a.conf", mount],
    });
    const lines = bench.read("out/clock.service").split("\n");
    const fallback = "nonisu-clock.service";
    for (
      const line of [
        "ExecStart=/bin/true new",
        `Requires=${mount}`,
        `OnFailure=${fallback}`,
        `Conflicts=${fallback}`,
        "RestartMode=direct",
      ]
    ) {
      assert.ok(lines.includes(line), line);
    }
    assert.match(bench.read(`out/${fallback}`), /^ExecStart=\/bin\/true original$/m);
    assert.equal(bench.read(`out/${fallback}.d/a.conf`), "[Service]\nNice=2\n");
    assert.match(bench.read(`out/${mount}`), /^What=\/opt\/isu\/my-clock\+\/rootfs.img$/m);
    const complaints = await bench.sh("systemd-analyze verify --man=no out/*.service out/*.mount 2>&1");
    // systemd before 254 does not know this key, and does not need it.
    assert.equal(complaints.replace(/.*RestartMode.*\n/g, ""), "");
  },
);

testIf(needsIsuTools, "a package's service may write wherever the system's unit may", async () => {
  using bench = await IsuBench.create();
  const unit = (paths: string) => `[Service]\nExecStart=/bin/true\nProtectSystem=strict\n${paths}\n`;
  bench.write({
    "src/system-services/clock.service": unit("ReadWritePaths=/var"),
    "root/usr/lib/systemd/system/clock.service": unit("ReadWritePaths=\nReadWritePaths=/a \\\n/b"),
  });
  await bench.install("2");
  await generate(bench);
  const lines = bench.read("out/clock.service").match(/^ReadWritePaths.*/gm);
  assert.deepEqual(lines, ["ReadWritePaths=/var", "ReadWritePaths=/a  /b"]);
});

testIf(needsIsuTools, "a package holds up the boot only on a system without its sockets", async () => {
  using bench = await IsuBench.create();
  const unit = (before: string, sockets: string) =>
    `[Unit]\nBefore=${before}\n[Service]\nExecStart=/bin/true\n${sockets}\n`;
  bench.write({ "src/system-services/clock.service": unit("basic.target a.target", "Sockets=clock.socket") });
  await bench.install("2");
  for (
    const [original, before] of [
      [unit("a.target", "Sockets=clock.socket"), "Before=a.target"],
      [unit("a.target basic.target", "Sockets=clock.socket"), "Before=basic.target a.target"],
      [unit("a.target", ""), "Before=basic.target a.target"],
    ]
  ) {
    bench.write({ "root/usr/lib/systemd/system/clock.service": original });
    await generate(bench);
    assert.deepEqual(bench.read("out/clock.service").match(/^Before.*/gm), [before]);
  }
});

testIf(needsIsuTools, "a package that must not run is ignored, with the reason", async () => {
  using bench = await IsuBench.create();
  await bench.install("2");
  await bench.sh("cp -a root good");
  const cases: [string, RegExp][] = [
    ["echo >>opt/isu/clock/rootfs.img", /'rootfs.img' has changed/],
    ["echo >>opt/isu/clock/system-services/clock.service", /clock.service' has changed/],
    ["touch opt/isu/clock/system-services/extra.service", /extra.service' is not listed/],
    ["cd opt/isu/clock; echo >>isu.cfg; sha256sum isu.cfg rootfs.img */* >checksum.sha256", /bad signature/],
    ["cd opt/isu/clock; mv rootfs.img ..; ln -s ../rootfs.img", /'rootfs.img' is not a regular file/],
    ["cd opt/isu/clock; rm isu.cfg; mkfifo isu.cfg", /'isu.cfg' is not a regular file/],
    ["truncate -s 9G opt/isu/clock/rootfs.img", /too large/],
    ["rm -r etc/isu/trusted-keys", /no key is trusted/],
    ["sed -i s/1.9/2/ etc/isu/clock/isu.cfg", /2 is not newer than the system's 2/],
    ["sed -i s/1.9/10/ etc/isu/clock/isu.cfg", /2 is not newer than the system's 10/],
    ["mv opt/isu/clock opt/isu/clock.old", /should be named clock/],
    ["mkdir -p etc/systemd/system; ln -s /dev/null etc/systemd/system/clock.service", /overrides or masks/],
  ];
  for (const [change, reason] of cases) {
    await bench.sh(`rm -r root; cp -a good root; cd root; ${change}`);
    const { files, stderr } = await generate(bench);
    assert.deepEqual(files, [], change);
    assert.match(stderr, /^dlog_isu: ignoring the package clock[^\n]*\n$/);
    assert.match(stderr, reason);
  }
});

testIf(
  needsIsuTools,
  "a bad package or key does not affect the others, and a service has one provider",
  async () => {
    using bench = await IsuBench.create();
    await bench.install("2");
    await bench.install("2", "--name second");
    bench.write({ "root/opt/isu/broken/isu.cfg": "", "root/etc/isu/trusted-keys/README": "not a key" });
    const { files, stderr } = await generate(bench);
    assert.deepEqual(files, ["clock.service", "nonisu-clock.service", "run-isu-clock-rootfs.mount"]);
    assert.match(
      stderr,
      /README is not a public key.*\n.*broken: .* is missing.*\n.*second: another package provides/,
    );
  },
);

testIf(
  needsIsuTools,
  "user services and templates are generated, on a mount that the system makes",
  async () => {
    using bench = await IsuBench.create();
    const unit = "[Service]\nExecStart=/bin/true\n";
    bench.write({
      "src/isu.cfg": "[isu]\nname=clock\nversion=2\nsystem_service=clock.service new.service\n" +
        "user_service=face@.service\n[files]\n/usr\n",
      "src/system-services/new.service": unit,
      "src/user-services/face@.service": unit,
      "root/usr/lib/systemd/user/face@.service": unit,
    });
    await bench.install("2");
    const mount = "run-isu-clock-rootfs.mount";
    assert.deepEqual(
      (await generate(bench)).files,
      [`basic.target.wants/${mount}`, "clock.service", "new.service", "nonisu-clock.service", mount],
    );
    assert.doesNotMatch(bench.read("out/new.service"), /nonisu/);
    assert.doesNotMatch(bench.read(`out/${mount}`), /PartOf/);
    assert.deepEqual((await generate(bench, "--user")).files, ["face@.service", "nonisu-face@.service"]);
    assert.match(bench.read("out/face@.service"), /^OnFailure=nonisu-face@%i.service$/m);
    assert.doesNotMatch(bench.read("out/face@.service"), /\.mount/);
  },
);

testIf(
  [...needsIsuTools, needsRoot, needsProgram("bwrap")],
  "the generator needs no environment, and nothing writable but its output",
  async () => {
    using bench = await IsuBench.create();
    await bench.install("2");
    assert.equal(
      await bench.sh(
        `mkdir out; bwrap --ro-bind / / --dev /dev --remount-ro /dev --bind out "$PWD/out" --clearenv \\
        ${BIN}/dlog_isu generate out --root root 2>&1; ls out`,
      ),
      "clock.service\nnonisu-clock.service\nrun-isu-clock-rootfs.mount\n",
    );
  },
);
