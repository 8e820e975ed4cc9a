import { dirname } from "node:path";
import { assert } from "../../support/assert.ts";
import { Process } from "../../support/process.ts";
import { baseImage } from "./base_image.ts";
import { prepareKernel } from "./kernel.ts";
import { onHost, rpmPath } from "./packages.ts";

const PATIENCE_MS = 15 * 60_000;
const COMMAND_LINE = [
  "console=ttyS0 quiet panic=-1 no_timer_check mitigations=off",
  // RAM that a reset spares: some for ramoops, and some as /dev/pmem0.
  "memmap=1M$512M ramoops.mem_address=0x20000000 ramoops.mem_size=0x100000 ramoops.record_size=0x20000",
  "memmap=128M!768M",
  // These only take time. QEMU translates a program's code again if it moves.
  "norandmaps nokaslr init_on_alloc=0 cryptomgr.notests",
  ...["systemd-udevd", "systemd-udev-trigger", "systemd-logind", "ldconfig", "serial-getty@ttyS0"]
    .map((name) => `systemd.mask=${name}.service`),
  "systemd.default_timeout_start_sec=600 systemd.unit=scenario.service",
];
const SCENARIO_UNIT = `[Unit]
Requires=basic.target
After=basic.target
[Service]
ExecStart=/bin/sh -ex /scenario
ExecStopPost=/bin/systemctl poweroff --force
WorkingDirectory=/results
User=root
StandardOutput=tty
TTYPath=/dev/console
`;

export interface MachineOptions {
  rpms: string[];
  /** By path. `/scenario` is a shell script that runs at each boot, in `/results`. The machine stops when it ends. */
  files: Record<string, string>;
}

async function makeDisk(dir: string, { rpms, files }: MachineOptions) {
  const root = `${dir}/root`;
  for (const name of ["root", "upper", "work"]) Deno.mkdirSync(`${dir}/${name}`);
  const layers = `lowerdir=${baseImage()},upperdir=${dir}/upper,workdir=${dir}/work`;
  await onHost("mount", ["-t", "overlay", "overlay", "-o", layers, root]);
  try {
    await onHost("cp", [...rpms.map((name) => rpmPath(name)), `${root}/root`]);
    await onHost("chroot", [
      root,
      "sh",
      "-c",
      "rpm -i --nodeps /root/*.rpm && rm /root/*.rpm && mkdir /results",
    ]);
    for (
      const [path, text] of Object.entries({
        ...files,
        "/etc/systemd/system/scenario.service": SCENARIO_UNIT,
      })
    ) {
      Deno.mkdirSync(root + dirname(path), { recursive: true });
      Deno.writeTextFileSync(root + path, text);
    }
    await onHost("mke2fs", ["-q", "-t", "ext4", "-d", root, `${dir}/disk`, "1G"]);
  } finally {
    await onHost("umount", [root]);
  }
}

/** Runs Debian's kernel and systemd under QEMU, with no network, until it powers off. Returns the files in `/results`. */
export async function runMachine(options: MachineOptions) {
  const dir = Deno.makeTempDirSync({ prefix: "dlog-machine-" });
  try {
    const { kernel, initrd } = await prepareKernel(dir);
    await makeDisk(dir, options);
    const qemu = await new Process("qemu-system-x86_64", [
      ...[
        "-accel",
        "tcg",
        "-cpu",
        "Nehalem",
        "-m",
        "1024",
        "-nic",
        "none",
        "-display",
        "none",
        "-serial",
        "stdio",
      ],
      ...["-kernel", kernel, "-initrd", initrd, "-append", COMMAND_LINE.join(" ")],
      ...["-drive", `file=${dir}/disk,format=raw,if=virtio,cache=unsafe`],
    ], { input: "" }).finished(PATIENCE_MS);
    const console = qemu.stdout + qemu.stderr;
    assert.equal(qemu.code, 0, console);
    await onHost("debugfs", ["-R", `rdump /results ${dir}`, `${dir}/disk`]);
    const names = [...Deno.readDirSync(`${dir}/results`)].map(({ name }) => name);
    const results = Object.fromEntries(
      names.map((name) => [name, Deno.readTextFileSync(`${dir}/results/${name}`)]),
    );
    return { results, console };
  } finally {
    Deno.removeSync(dir, { recursive: true });
  }
}
