// The RPMs libdlog and libdlog-devel take the place of Tizen's, and come with an upgrade from our earlier releases.
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { RELEASES } from "../support/releases.ts";
import { Container, CORE_RPMS, UNIT } from "./support/container.ts";
import { onHost, rpmPath, VERSION } from "./support/packages.ts";
import { packageRelease } from "./support/released_packages.ts";

const NAMES = [...CORE_RPMS, "libdlog", "libdlog-devel"];
const PROGRAM = `#define LOG_TAG "program"
  #include <dlog.h>
  #include <dlogutil.h>
  #include <stdio.h>
  int main(void) {
    LOGI("hello");
    dlogutil_config_s *config = dlogutil_config_create();
    dlogutil_state_s *state;
    dlogutil_entry_s *entry;
    const char *message;
    return dlogutil_config_buffer_add(config, LOG_ID_MAIN) || dlogutil_config_mode_set_dump(config, 1) ||
      dlogutil_config_connect(config, &state) || dlogutil_get_log(state, -1, &entry) ||
      dlogutil_entry_get_message(entry, &message) || puts(message) < 0;
  }`;

function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Compiles a program on the host from nothing but the two RPMs' files, and runs it in the container. */
async function assertProgramWorks(box: Container) {
  using folder = temporaryFolder();
  const unpack = ["libdlog", "libdlog-devel"].map((name) => `rpm2cpio ${rpmPath(name)} | cpio -id; `).join(
    "",
  );
  const compile = "cc -xc - -o program $(pkg-config --cflags --libs dlog dlogutil)";
  const env = { PKG_CONFIG_SYSROOT_DIR: folder.path, PKG_CONFIG_PATH: `${folder.path}/usr/lib64/pkgconfig` };
  await onHost("sh", ["-ec", unpack + compile], { cwd: folder.path, env, input: PROGRAM });
  box.copyIn(`${folder.path}/program`, "/root/program");
  assert.equal(await box.property(UNIT, "StatusText"), `dlog ${VERSION}: serving the pipe backend`);
  // Debian's loader does not look in RPM's folder.
  assert.match((await box.ok("LD_LIBRARY_PATH=/usr/lib64 /root/program")).stdout, /main\(6\) > hello\n$/);
  assert.equal((await box.ok("rpm -V libdlog libdlog-devel")).stdout, "");
}

Deno.test("one transaction replaces Tizen 11's packages, and its running daemon", async () => {
  using folder = temporaryFolder();
  const spec = `${ROOT}/tests/fixtures/tizen11_stand_ins.spec`;
  const defines = [`_topdir ${folder.path}`, "_build_name_fmt %%{NAME}.rpm"].flatMap((
    macro,
  ) => ["--define", macro]);
  await onHost("rpmbuild", ["-bb", ...defines, spec]);
  await using box = await Container.boot();
  await box.ok(`rpm -e ${CORE_RPMS.join(" ")} && rm -rf /run/dlog`);
  await box.rpm(
    "-i",
    [...Deno.readDirSync(`${folder.path}/RPMS`)].map(({ name }) => `${folder.path}/RPMS/${name}`),
  );
  await box.ok(`systemctl daemon-reload && systemctl start ${UNIT}`);
  const names = [...NAMES, "dlog-config-persistent-logs"];
  await box.rpm("-U", names.map((name) => rpmPath(name)));
  assert.deepEqual(
    (await box.ok("rpm -qa --qf '%{NAME} %{VERSION}\\n' '*dlog*' application")).lines.sort(),
    ["application 11.0.0", ...names.map((name) => `${name} ${VERSION}`)].sort(),
  );
  await box.ok("rpm -V application");
  assert.doesNotMatch(box.read("/etc/dlog.conf"), /stand-in/);
  await assertProgramWorks(box);
});

for (const release of RELEASES) {
  Deno.test(`one transaction upgrades ${release.version} and adds the C libraries`, async () => {
    await using box = await Container.boot({ packages: await packageRelease(release) });
    await box.ok("dlogsend before");
    await box.rpm("-U", NAMES.map((name) => rpmPath(name)));
    await assertProgramWorks(box);
    assert.equal((await box.messages())[0], "before");
  });
}
