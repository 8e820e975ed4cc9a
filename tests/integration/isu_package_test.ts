import { Buffer } from "node:buffer";
import { zipSync } from "fflate";
import { assert } from "../support/assert.ts";
import { bytesOf, type Files, IsuBench, needsIsuTools, resigned } from "../support/isu.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, ROOT } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";

const OTHER_ARCH = Deno.build.arch === "x86_64" ? "aarch64" : "x86_64";
const SNAPSHOT = "find root -printf '%p %i %m\\n' | sort; cat root/opt/isu/clock/checksum.sha256";

testIf(needsIsuTools, "dlog's package has the ISU layout, and the standard tools accept it", async () => {
  using bench = await IsuBench.create();
  await bench.sh(`openssl genrsa -out rsa.pem 2048; openssl rsa -in rsa.pem -pubout -out rsa.pub
    cp ${BIN}/dlog_logger stage/usr/bin/
    dlog_isu make ${ROOT}/isu/isu.cfg --root stage --key rsa.pem --name dlog --set-version 1.10 --arch arm64 \\
      --info 'model_name=TV; 4#K' && unzip -q dlog.zip -d out`);
  assert.deepEqual((await bench.sh("unzip -Z1 dlog.zip | sort")).trim().split("\n"), [
    "checksum.sha256",
    "checksum.sha256.sign",
    "isu.cfg",
    "rootfs.img",
    "system-services/",
    "system-services/dlog_logger.service",
    "user-services/",
  ]);
  assert.equal(
    await bench.sh(`cd out; sha256sum --strict -c checksum.sha256
      openssl dgst -sha256 -verify ../rsa.pub -signature checksum.sha256.sign checksum.sha256`),
    "isu.cfg: OK\nsystem-services/dlog_logger.service: OK\nrootfs.img: OK\nVerified OK\n",
  );
  assert.match(
    await bench.sh("unsquashfs -lln out/rootfs.img"),
    /^-rwxr-xr-x 0\/0 .*usr\/bin\/dlog_logger$/m,
  );
  await bench.sh(`unsquashfs -d tree out/rootfs.img; cmp tree/usr/bin/dlog_logger ${BIN}/dlog_logger`);
  assert.match(
    bench.read("out/isu.cfg"),
    /^\[isu\]\nname=dlog\nversion=1\.10\nsystem_service=dlog_logger\.service\n\n\[files\]\n\/usr\/bin\/dlog_logger\n\n\[info\]\ntz_build_date=\d{8}_\d{6}\nmodel_name="TV; 4#K"\ntz_build_arch=aarch64\n$/,
  );
  const unit = bench.read("out/system-services/dlog_logger.service");
  assert.match(unit, / \/run\/isu\/dlog\/rootfs\/usr\/bin\/dlog_logger /);
  assert.doesNotMatch(unit, /#[A-Z_]+#/);
  for (const path of ["dlog.zip", "out"]) {
    assert.equal(
      await bench.sh(`dlog_isu verify ${path} -k rsa.pub --arch aarch64`),
      "verified dlog 1.10 (aarch64)\n",
    );
  }
});

testIf(needsIsuTools, "a package made with the standard tools installs", async () => {
  using bench = await IsuBench.create();
  bench.write({
    "hand/isu.cfg": "[isu]\nname = clock\nversion = 3\nsystem_service = clock.service\n",
    "hand/system-services/clock.service": "[Service]\nExecStart=/bin/true\n",
  });
  await bench.sh(
    `cd hand; mksquashfs ../stage rootfs.img; sha256sum -b ./isu.cfg rootfs.img */* >checksum.sha256
    openssl dgst -sha256 -sign ../key.pem -out checksum.sha256.sign checksum.sha256
    zip -qr ../plain.zip .; zip -qr - . | cat >../streamed.zip
    cd ..; mkdir __MACOSX; touch __MACOSX/._hand; zip -qr folder.zip hand __MACOSX`,
  );
  for (const zip of ["plain.zip", "streamed.zip", "folder.zip"]) {
    await bench.sh(`dlog_isu install ${zip} --root root; diff -r -x user-services hand root/opt/isu/clock`);
  }
});

testIf(needsIsuTools, "[files] takes folders, wildcards and links, all inside --root", async () => {
  using bench = await IsuBench.create();
  bench.write({
    "src/isu.cfg":
      "[isu]\nname=clock\nversion=2\nsystem_service=clock.service\n[files]\n/lib/libc?ock.*\n/data\n",
    "stage/usr/lib/libclock.so.1": "library",
    "stage/usr/lib/libother.so": "not listed",
    "stage/etc/passwd": "staged",
    "stage/data/deep/a=b;c": "odd name",
  });
  await bench.sh(`ln -s /usr/lib stage/lib; ln -s libclock.so.1 stage/usr/lib/libclock.so
    ln -s ../../../../../../etc/passwd stage/data/up; ln -s /etc/passwd stage/data/absolute
    dlog_isu make src/isu.cfg --root stage -k key.pem; unzip -q clock.zip rootfs.img; unsquashfs -d tree rootfs.img`);
  assert.equal(
    await bench.sh("cd tree; grep -r '' . | sort"),
    "./data/absolute:staged\n./data/deep/a=b;c:odd name\n./data/up:staged\n" +
      "./lib/libclock.so.1:library\n./lib/libclock.so:library\n",
  );
});

testIf(needsIsuTools, "with SOURCE_DATE_EPOCH and an RSA key, a package is reproducible", async () => {
  using bench = await IsuBench.create();
  const make =
    "SOURCE_DATE_EPOCH=1700000000 dlog_isu make src --root stage -k rsa.pem --name clock --set-version 2";
  await bench.sh(`openssl genrsa -out rsa.pem 2048; ${make} -o a.zip
    touch -d tomorrow stage/usr/bin/clock; TZ=Asia/Seoul ${make} -o b.zip; cmp a.zip b.zip`);
  assert.match(await bench.sh("unzip -p a.zip isu.cfg"), /^tz_build_date=20231114_221320$/m);
});

testIf(needsIsuTools, "a bad package is refused by name, and the installed one is untouched", async (t) => {
  using bench = await IsuBench.create();
  await bench.install("2");
  await bench.make("3");
  const before = await bench.sh(SNAPSHOT);
  const refused = (name: string, reason: RegExp, prepare: () => unknown) =>
    t.step(name, async () => {
      await prepare();
      const { code, stdout, stderr } = await bench.isu("install bad.zip --root root");
      assert.deepEqual([code, stdout], [1, ""], stderr);
      assert.match(stderr, /^dlog_isu: refused bad\.zip: \P{Cc}*\n$/u);
      assert.match(stderr, reason);
      assert.equal(await bench.sh(SNAPSHOT), before);
    });
  const edited = (change: (files: Files) => Files) => () => bench.repack("3.zip", "bad.zip", change);
  const adding = (more: Files) => edited((files) => ({ ...files, ...more }));
  const signing = (more: Files) => edited((files) => resigned({ ...files, ...more }, bench.read("key.pem")));
  const without = (path: string) => edited(({ [path]: _, ...files }) => files);
  const x = bytesOf("x");

  await refused("another signer", /bad signature/, () =>
    bench.sh(`openssl genrsa -out other.pem 2048
      dlog_isu make src --root stage -k other.pem --name clock --set-version 3 -o bad.zip`));
  await refused("a changed list", /bad signature/, adding({ "checksum.sha256": x }));
  await refused("an empty signature", /bad signature/, adding({ "checksum.sha256.sign": new Uint8Array() }));
  await refused("no signature", /'checksum.sha256.sign' is missing/, without("checksum.sha256.sign"));
  await refused("no image", /'rootfs.img' is missing/, without("rootfs.img"));
  for (const path of ["rootfs.img", "isu.cfg", "system-services/clock.service"]) {
    await refused(`a changed ${path}`, new RegExp(`'${path}' has changed`), adding({ [path]: x }));
  }
  await refused(
    "an unlisted file",
    /'user-services\/x.service' is not listed/,
    adding({ "user-services/x.service": x }),
  );
  await refused(
    "an image in a folder",
    /'a\/rootfs.img' is in a folder/,
    adding({ "a/rootfs.img": new Uint8Array(1 << 17) }),
  );
  await refused("controls in a name", /'\\x1B\[2J\\x0A' is not listed/, adding({ "\x1b[2J\n": x }));
  await refused("a signed stray", /'notes' is not a service/, signing({ notes: x }));
  for (const path of ["../x", "system-services/../../x", `${bench.root}/x`, "..\\x"]) {
    await refused(`the signed path ${path.replace(bench.root, "")}`, /x' escapes/, signing({ [path]: x }));
  }
  const escapingName = bytesOf("[isu]\nname=../x\nversion=3\nsystem_service=clock.service\n");
  await refused("a name that escapes", /name must be .* not '\.\.\/x'/, signing({ "isu.cfg": escapingName }));
  await refused(
    "an empty service",
    /needs a \[Service\]/,
    signing({ "system-services/clock.service": bytesOf("") }),
  );
  await refused("not SquashFS", /rootfs.img is not a SquashFS image/, signing({ "rootfs.img": x }));
  await refused("another architecture", new RegExp(`architecture '${OTHER_ARCH}'`), async () => {
    await bench.make("4", `--name clock --arch ${OTHER_ARCH} -o bad.zip`);
  });
  await refused(
    "a large archive",
    /too large: the limit is 260 MiB/,
    () => bench.sh("truncate -s 9G bad.zip"),
  );
  await refused("a large file", /'isu.cfg' is too large/, adding({ "isu.cfg": new Uint8Array(65537) }));
  await refused("an understated size", /'isu.cfg' is larger than the archive states/, () => {
    const zip = Buffer.from(zipSync({ "isu.cfg": new Uint8Array(1 << 20) }));
    zip.writeUint32LE(100, zip.lastIndexOf("PK\x01\x02") + 24);
    bench.write({ "bad.zip": zip });
  });
  await refused(
    "many files",
    /too many files/,
    adding(Object.fromEntries([...Array(64).keys()].map((n) => [n, x]))),
  );
  await refused("one name twice", /holds 'isu.cfg' twice/, () => {
    const zip = Buffer.from(zipSync({ "isu.cfg": x, "isu.cfh": x })).toString("latin1");
    bench.write({ "bad.zip": Buffer.from(zip.replaceAll("isu.cfh", "isu.cfg"), "latin1") });
  });
  await refused(
    "a cut download",
    /not a zip archive, or a damaged one/,
    () => bench.sh("head -c 2000 3.zip >bad.zip"),
  );
  await refused("an empty file", /not a zip archive/, () => bench.sh(": >bad.zip"));
});

testIf(needsIsuTools, "install, status and remove tell which version is to run", async () => {
  using bench = await IsuBench.create();
  const status = () => bench.sh("dlog_isu status --root root");
  assert.equal(await status(), "clock\n  system: 1.9\n  package: none\n");
  await bench.make("1.9");
  const same = await bench.isu("install 1.9.zip --root root");
  assert.equal(same.code, 0);
  assert.match(same.stderr, /will not run: version 1.9 is not newer than the system's 1.9/);
  await bench.make("1.10");
  assert.equal(
    await bench.sh("umask 077; dlog_isu install 1.10.zip --root root; find root/opt/isu/clock ! -perm -044"),
    `installed clock 1.10 (${Deno.build.arch}) in ${bench.root}/opt/isu/clock\n`,
  );
  assert.match(await status(), /package: 1.10, verified\n/);
  await bench.sh("echo >>root/opt/isu/clock/rootfs.img");
  assert.match(await status(), /package: ignored: 'rootfs.img' has changed/);
  assert.equal(
    await bench.sh("dlog_isu remove clock --root root; ls -A root/opt/isu"),
    "removed clock\n.lock\n",
  );
  for (const name of ["clock", "../../etc", ".."]) {
    const { code, stderr } = await bench.isu(`remove ${name} --root root`);
    assert.equal(code, 1);
    assert.match(stderr, /no package .* is installed/);
  }
});

testIf(
  [...needsIsuTools, needsProgram("strace")],
  "an install killed at any step leaves one whole version",
  async () => {
    using bench = await IsuBench.create();
    await bench.make("2");
    await bench.make("3");
    const versions = new Set<string>();
    for (const [call, nth] of [["fsync", 1], ["fsync", 5], ["renameat2", 1], ["fsync", 9], ["unlinkat", 2]]) {
      const output = await bench.sh(`dlog_isu install 2.zip --root root >/dev/null; ls -A root/opt/isu
      strace -o /dev/null -e trace=${call} -e inject=${call}:signal=KILL:when=${nth} \\
        dlog_isu install 3.zip --root root || echo killed
      dlog_isu verify root/opt/isu/clock --root root`);
      const [, version] = /^\.lock\nclock\nkilled\nverified clock (\d) /.exec(output) ?? assert.fail(output);
      versions.add(version!);
    }
    assert.deepEqual([...versions], ["2", "3"]);
  },
);

testIf(needsIsuTools, "installs at the same time leave one whole version", async () => {
  using bench = await IsuBench.create();
  await Promise.all(["2", "3"].map((version) => bench.make(version)));
  await Promise.all([2, 3, 2, 3].map((version) => bench.sh(`dlog_isu install ${version}.zip --root root`)));
  assert.match(await bench.sh("dlog_isu verify root/opt/isu/clock --root root"), /^verified clock [23] /);
});

testIf([...needsIsuTools, needsRoot], "an ordinary user is told to run install as root", async () => {
  using bench = await IsuBench.create();
  await bench.make("2");
  const { code, stderr } = await bench.isu("install 2.zip --root root", { uid: NOBODY });
  assert.equal(code, 1);
  assert.match(stderr, /permission denied: .*run as root/);
});

testIf(needsIsuTools, "mistakes get one line with the cause", async () => {
  using bench = await IsuBench.create();
  await bench.make("2");
  await bench.sh(
    `openssl genrsa -out weak.pem 1024; openssl pkey -in key.pem -aes128 -passout pass:abcd -out locked.pem
    mkdir -p empty loop/usr/bin; ln -s clock loop/usr/bin/clock`,
  );
  const make = "make src --name clock --set-version 2";
  const cases: [string, number, RegExp, Record<string, string>?][] = [
    ["", 2, /no command/],
    ["instal x", 2, /unknown command 'instal'/],
    ["verify", 2, /verify takes one PACKAGE/],
    ["verify 2.zip --restart", 2, /verify does not take --restart/],
    ["install 2.zip --root root --restart", 2, /cannot be used with --root/],
    ["status --root nowhere", 2, /--root takes a folder/],
    ["status nothing --root root", 1, /no ISU package or config 'nothing'/],
    ["verify nothing.zip --root root", 1, /nothing.zip: no such file/],
    ["verify 2.zip --root empty", 1, /no key is trusted; put .* in .*trusted-keys/],
    ["verify 2.zip -k 2.zip", 1, /2.zip is not a public key/],
    [make, 2, /needs --key/],
    ["make src -k key.pem --name clock", 2, /#VERSION#; give --set-version/],
    [`${make} -k key.pub`, 1, /not a private key/],
    [`${make} -k weak.pem`, 1, /at least 2048 bits/],
    [`${make} -k locked.pem`, 1, /is encrypted/],
    [`${make} -k key.pem --info x`, 2, /KEY=VALUE/],
    [`${make} -k key.pem --root empty`, 1, /matches \/usr\/bin\/clock/],
    [`${make} -k key.pem --root loop`, 1, /loop of symbolic links/],
    [`${make} -k key.pem --root stage`, 1, /install squashfs-tools/, { PATH: "/nowhere" }],
  ];
  for (const [line, status, reason, env = {}] of cases) {
    const { code, stderr } = await bench.isu(line, { env });
    assert.match(stderr, /^dlog_isu: [^\n]*\n$/, line);
    assert.match(stderr, reason, line);
    assert.equal(code, status, line);
  }
});
