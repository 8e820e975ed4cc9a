import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { until } from "../support/until.ts";
import { Container, CORE_RPMS, SOCKET_UNITS, UNIT } from "./support/container.ts";
import { onHost, PACKAGES, rpmPath, VERSION } from "./support/packages.ts";
import { assertNumbered, startNumberedWriter, startProgram } from "./support/traffic.ts";

const SOURCES = `${ROOT}/dist/rpmbuild/SOURCES`;
const OPTIONAL_TOOLS = ["dlogview", "dlog-adbd", "dlog-upload"];
const CAP_SYSLOG = 1n << 34n;

/** Builds release 2, whose dlog.conf differs, from the gathered sources alone: there is no network and no cache. */
async function buildNextRelease(folder: string, ...macros: string[]) {
  const spec = Deno.readTextFileSync(`${SOURCES}/dlog.spec`).replace(/^Release:.*/m, "Release: 2")
    .replace(/^%build$/m, "%build\necho '# New in release 2.' >>packaging/config/dlog.conf");
  Deno.writeTextFileSync(`${folder}/dlog.spec`, spec);
  const layout = [`_topdir ${folder}`, `_sourcedir ${SOURCES}`, "_build_name_fmt %%{NVRA}.rpm"];
  const defines = [...layout, "_binary_payload w0.ufdio", ...macros].flatMap((macro) => ["--define", macro]);
  await onHost("unshare", ["--net", "rpmbuild", "-bb", ...defines, `${folder}/dlog.spec`], {
    env: { HOME: folder },
  });
  return (name: string) => rpmPath(name, { folder: `${folder}/RPMS`, release: 2 });
}

Deno.test("the RPMs install, and the service runs as log", async (t) => {
  await using box = await Container.boot({
    rpms: ["deno-libdlog", "dlog-isu-host", "dlog-config-syslog", ...OPTIONAL_TOOLS],
    nspawnArgs: ["--capability=CAP_SYSLOG"],
  });

  await t.step("it is active, with CAP_SYSLOG alone and a system call filter", async () => {
    assert.equal(await box.property(UNIT, "ActiveState"), "active");
    assert.equal(await box.property(UNIT, "StatusText"), `dlog ${VERSION}: serving the pipe backend`);
    const pid = await box.property(UNIT, "MainPID");
    assert.equal((await box.ok(`ps -o user:3=,group:3=,comm= -p ${pid}`)).stdout, "log log dlog_logger\n");
    const status = box.read(`/proc/${pid}/status`);
    assert.equal(BigInt(`0x${/CapEff:\s+(\w+)/.exec(status)![1]}`), CAP_SYSLOG);
    assert.match(status, /Seccomp:\s+2/);
  });

  await t.step("an ordinary user can log, but not read or clear; the group log can", async () => {
    await box.ok("useradd plain && useradd -G log reader");
    await box.ok("dlogsend hello", { user: "plain" });
    for (const command of ["dlogutil -d", "dlogutil -c"]) {
      const { code, stdout, stderr } = await box.run(command, { user: "plain" });
      assert.deepEqual([code, stdout], [1, ""]);
      assert.match(stderr, /permission denied/i);
    }
    assert.notEqual((await box.run("cat /run/dlog/main.ring", { user: "plain" })).code, 0);
    assert.equal((await box.ok("dlogutil -d -v raw", { user: "reader" })).stdout, "hello\n");
    assert.equal((await box.ok("dlogutil -c && dlogutil -d", { user: "reader" })).stdout, "");
  });

  await t.step("dlogview is a package of its own, with its page inside", async () => {
    assert.equal((await box.ok("dlogview --version")).stdout, `dlogview ${VERSION}\n`);
    assert.match((await box.ok("rpm -qf /usr/bin/dlogview")).stdout, /^dlogview-/);
    assert.match(box.read("/usr/bin/dlogview"), /<title>dlogview/);
  });

  await t.step("a program imports both libraries, with their types", async () => {
    const source = `import * as dlogutil from "/usr/share/dlog/dlogutil.js";
      dlog.createLogger("program").info("%d libraries", 2);
      for await (const entry of dlogutil.openLog({ mode: "dump" })) console.log(entry.message);`;
    assert.equal((await startProgram(box, source, "reader").finished()).stdout, "2 libraries\n");
    box.write(
      "/root/typed.ts",
      `import { print } from "/usr/share/dlog/dlog.js";\nprint("loud", "tag", "text");`,
    );
    const { stderr } = await box.run("NO_COLOR=1 /usr/lib/dlog/deno check /root/typed.ts");
    assert.deepEqual(stderr.match(/TS\d+ \[ERROR\]: .{24}/g), [`TS2345 [ERROR]: Argument of type '"loud"`]);
  });

  await t.step("systemd-analyze verify has nothing to say of any unit", async () => {
    for (
      const units of ["/usr/lib/systemd/system/dlog_*.[st]*[et]", `/etc/isu/dlog/system-services/${UNIT}`]
    ) {
      const { lines } = await box.ok(`systemd-analyze verify --man=no ${units} 2>&1`);
      // systemd before 254 does not know this key, and does not need it.
      assert.deepEqual(lines.filter((line) => !line.includes("RestartMode")), []);
    }
  });

  await t.step("each tool has its man page and completion, and the runtime its notices", async () => {
    const files = (await box.ok(`rpm -ql ${[...CORE_RPMS, ...OPTIONAL_TOOLS].join(" ")}`)).stdout;
    for (const { name } of Deno.readDirSync(`${ROOT}/src/bin`)) {
      const tool = name.replace(".ts", "");
      assert.equal((await box.ok(`${tool} --version`)).stdout, `${tool} ${VERSION}\n`);
      assert.match(files, new RegExp(`^/usr/share/man/man([18])/${tool}\\.\\1(\\.gz)?$`, "m"));
      assert.ok(files.includes(`/usr/share/bash-completion/completions/${tool}\n`));
    }
    assert.match((await box.ok("cat $(rpm -qL dlog)")).stdout, /Apache License.*Deno authors.*V8 project/s);
  });

  await t.step("it starts at boot, and its sockets are open before basic.target", async () => {
    await box.reboot();
    assert.equal((await box.ok("systemctl is-system-running")).stdout, "running\n");
    const readyAt = async (unit: string) => Number(await box.property(unit, "ActiveEnterTimestampMonotonic"));
    assert.equal(await box.property(UNIT, "ActiveState"), "active");
    for (const socket of SOCKET_UNITS) {
      assert.ok(await readyAt(socket) > 0 && await readyAt(socket) <= await readyAt("basic.target"));
    }
  });
});

Deno.test("upgrading and removing the RPMs keeps edited config and saved logs", async (t) => {
  const names = [...CORE_RPMS, "dlog-config-persistent-logs", "deno-libdlog"];
  const folder = Deno.makeTempDirSync();
  using _ = { [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }) };
  const nextRelease = await buildNextRelease(folder);
  await using box = await Container.boot({ rpms: names.slice(CORE_RPMS.length) });
  const edited = "write_timeout_ms=60000\nutil_default_format=tag\n";
  box.write("/etc/dlog.conf", edited);
  await box.ok("dlogsend -p E before the upgrade");

  await t.step("an upgrade restarts the daemon, and a running writer loses nothing", async () => {
    const writer = startNumberedWriter(box, "writer");
    await until("the writer", async () => (await box.messages("-t 1 -s writer")).length > 0);
    const pid = await box.property(UNIT, "MainPID");
    await box.rpm("-U", names.map(nextRelease));
    await writer.closeStdin();
    assertNumbered(await writer.finished().then(() => box.entries()), "writer", Number(writer.stdout));
    assert.ok(!["0", pid].includes(await box.property(UNIT, "MainPID")));
    assert.equal((await box.ok("rpm -q --qf %{RELEASE} dlog-logger")).stdout, "2");
    assert.equal(box.read("/etc/dlog.conf"), edited);
    assert.match(box.read("/etc/dlog.conf.rpmnew"), /New in release 2/);
  });

  await t.step("removing stops it", async () => {
    await box.ok("dlogsend -p W before the removal");
    assert.doesNotMatch((await box.ok(`rpm -e ${names.join(" ")}`)).stderr, /fail|error/i);
    assert.equal(await box.property(UNIT, "LoadState"), "not-found");
    assert.equal((await box.run("pgrep dlog_logger || ls /usr/bin/dlog* /usr/lib/dlog")).stdout, "");
    assert.equal(box.read("/etc/dlog.conf.rpmsave"), edited);
    assert.deepEqual(box.read("/var/log/dlog/main").match(/before the \w+/g), [
      "before the upgrade",
      "before the removal",
    ]);
  });
});

Deno.test("the base RPM has the README, and its sources have no package that only tests use", async () => {
  assert.match((await onHost("rpm", ["-qlp", rpmPath("dlog")])).stdout, /\/README\.md$/m);
  const tarball = `${ROOT}/dist/rpmbuild/SOURCES/dlog-${VERSION}-dependencies.tar.gz`;
  const packages = (await onHost("tar", ["-tzf", tarball])).lines.flatMap((path) =>
    /^npm\/[^/]+\/((?:@[^/]+\/)?[^@/]+)\/\d[^/]*\/$/.exec(path)?.[1] ?? []
  );
  assert.deepEqual(packages.sort(), ["fflate", "ini", "preact"]);
});

Deno.test("without %isu_package the spec fills in the ISU files itself, and no RPM has a key", async () => {
  const script = `for rpm in ${PACKAGES}/dlog-isu-*.rpm; do rpm2cpio $rpm | cpio -i --to-stdout; done`;
  const { stdout } = await onHost("sh", ["-c", script]);
  assert.match(stdout, new RegExp(`^name=dlog\\nversion=${VERSION}$`, "m"));
  assert.doesNotMatch(stdout, /#[A-Z_]+#|-----BEGIN/);
});

Deno.test("on Tizen the spec uses %isu_package and gives each package the Smack manifest", async () => {
  const parse = async (...macros: string[]) =>
    (await onHost("rpmspec", ["-P", ...macros.flatMap((macro) => ["-D", macro]), `${SOURCES}/dlog.spec`]))
      .stdout;
  const standIn = "isu_package %{expand:%%package isu\\\nSummary: from the macro\\\n%%description isu}";
  const spec = await parse("tizen_version_major 8", standIn);
  assert.match(spec, /from the macro/);
  assert.doesNotMatch(spec, /isu-host|isu-sandbox|#NAME#/);
  assert.equal(spec.match(/^%manifest packaging\/dlog.manifest$/gm)?.length, spec.match(/^%files/gm)!.length);
  assert.match(await parse("_with_standalone 1"), /DENORT_BIN=.*--standalone.*dist\/lib\/dlog\/dlog /s);
});
