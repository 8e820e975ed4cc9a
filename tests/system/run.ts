// Installs what the system tests need, builds the packages, and runs the tests one at a time.
import { resolve } from "node:path";
import { DlogError } from "../../src/model/errors.ts";
import { main } from "../../src/tools/shared/tool.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { ensureBaseImage, SUITES } from "./support/base_image.ts";
import { onHost } from "./support/packages.ts";

const DEBIAN_PACKAGES = [
  ...["debootstrap", "systemd-container", "util-linux", "mount"],
  ...["rpm", "cpio", "squashfs-tools", "openssl", "unzip", "git"],
  ...[
    "qemu-user",
    "libc6-arm64-cross",
    "libgcc-s1-arm64-cross",
    "gcc-aarch64-linux-gnu",
    "libc6-dev-arm64-cross",
  ],
  ...["qemu-system-x86", "kmod", "busybox", "e2fsprogs"],
];

/** What runs on the newer Debian too: the tests whose results depend on systemd's version. */
const SYSTEMD_TESTS = ["isu_fallback", "isu_upgrade", "restart", "staying_up"]
  .map((name) => `${ROOT}/tests/system/${name}_test.ts`);

async function installDebianPackages() {
  const { lines } = await run("dpkg-query", ["-Wf", "${Package} ${db:Status-Status}\n", ...DEBIAN_PACKAGES]);
  const missing = DEBIAN_PACKAGES.filter((name) => !lines.includes(`${name} installed`));
  if (missing.length === 0) return;
  console.log(`Installing ${missing.join(", ")}`);
  const env = { DEBIAN_FRONTEND: "noninteractive" };
  await onHost("apt-get", ["update", "-qq"], { env });
  await onHost("apt-get", ["install", "-qq", "-y", "--no-install-recommends", ...missing], { env });
}

async function show(program: string, args: string[], env = {}) {
  return (await new Deno.Command(program, { args, env, cwd: ROOT }).spawn().status).code;
}

await main({
  name: "deno task test:system",
  summary: "test the packages under real systemd, in a container; it needs root on Debian",
  usage: ["[options] [FILE ...]"],
  options: {
    "keep-packages": { help: "test what is in dist/packages, without building it again" },
    filter: { value: "TEXT", help: "run only the tests with this in their name" },
    suite: {
      value: "NAME",
      choices: SUITES,
      help: "use only this Debian (default: bookworm, then trixie for the tests that depend on systemd)",
    },
  },
  examples: [["deno task test:system --keep-packages tests/system/rpm_test.ts", "run one file again"]],
  async run(args) {
    if (Deno.uid() !== 0) {
      throw new DlogError("permission-denied", "containers need root; run this with sudo");
    }
    await installDebianPackages();
    const packaging = args.has("keep-packages") ? 0 : show(Deno.execPath(), ["task", "package"]);
    const suites = args.has("suite") ? args.all("suite") : SUITES;
    for (const suite of suites) await ensureBaseImage(suite);
    if (await packaging !== 0) return 1;
    await onHost(Deno.execPath(), ["task", "build"], { cwd: ROOT });
    const filter = args.all("filter").map((text) => `--filter=${text}`);
    // In a mount namespace of its own, an interrupted run leaves nothing mounted.
    const command = ["--mount", Deno.execPath(), "test", "--allow-all", "--no-check", ...filter];
    const asked = args.operands.map((file) => resolve(ROOT, file));
    let status = 0;
    for (const suite of suites) {
      const all = asked.length > 0 ? asked : [`${ROOT}/tests/system`];
      const few = SYSTEMD_TESTS.filter((file) => asked.length === 0 || asked.includes(file));
      const files = suite === suites[0] ? all : few;
      if (files.length === 0) continue;
      console.log(`Testing on ${suite}`);
      status = await show("unshare", [...command, ...files], { DLOG_SYSTEM_SUITE: suite }) || status;
    }
    return status;
  },
});
