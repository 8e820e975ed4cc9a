// Installs what the system tests need, builds the packages, and runs the tests one at a time.
import { DlogError } from "../../src/model/errors.ts";
import { main } from "../../src/tools/shared/tool.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { ensureBaseImage } from "./support/base_image.ts";
import { onHost } from "./support/packages.ts";

const DEBIAN_PACKAGES = [
  ...["debootstrap", "systemd-container", "util-linux", "mount"],
  ...["rpm", "cpio", "squashfs-tools", "openssl", "unzip", "git"],
  ...["qemu-user", "libc6-arm64-cross", "libgcc-s1-arm64-cross"],
  ...["qemu-system-x86", "kmod", "busybox", "e2fsprogs"],
];

async function installDebianPackages() {
  const { lines } = await run("dpkg-query", ["-Wf", "${Package} ${db:Status-Status}\n", ...DEBIAN_PACKAGES]);
  const missing = DEBIAN_PACKAGES.filter((name) => !lines.includes(`${name} installed`));
  if (missing.length === 0) return;
  console.log(`Installing ${missing.join(", ")}`);
  const env = { DEBIAN_FRONTEND: "noninteractive" };
  await onHost("apt-get", ["update", "-qq"], { env });
  await onHost("apt-get", ["install", "-qq", "-y", "--no-install-recommends", ...missing], { env });
}

async function show(program: string, args: string[]) {
  return (await new Deno.Command(program, { args, cwd: ROOT }).spawn().status).code;
}

await main({
  name: "deno task test:system",
  summary: "test the packages under real systemd, in a container; it needs root on Debian",
  usage: ["[options] [FILE ...]"],
  options: {
    "keep-packages": { help: "test what is in dist/packages, without building it again" },
    filter: { value: "TEXT", help: "run only the tests with this in their name" },
  },
  examples: [["deno task test:system --keep-packages tests/system/rpm_test.ts", "run one file again"]],
  async run(args) {
    if (Deno.uid() !== 0) {
      throw new DlogError("permission-denied", "containers need root; run this with sudo");
    }
    await installDebianPackages();
    const packaging = args.has("keep-packages") ? 0 : show(Deno.execPath(), ["task", "package"]);
    await ensureBaseImage();
    if (await packaging !== 0) return 1;
    await onHost(Deno.execPath(), ["task", "build"], { cwd: ROOT });
    const files = args.operands.length > 0 ? args.operands : [`${ROOT}/tests/system`];
    const filter = args.all("filter").map((text) => `--filter=${text}`);
    // In a mount namespace of its own, an interrupted run leaves nothing mounted.
    const command = ["--mount", Deno.execPath(), "test", "--allow-all", "--no-check", ...filter, ...files];
    return show("unshare", command);
  },
});
