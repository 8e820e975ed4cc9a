// Debian's kernel, and an initramfs that takes it as far as a root on the first virtio disk.
import { dirname } from "node:path";
import { exists, which } from "../../support/paths.ts";
import { baseImage } from "./base_image.ts";
import { onHost } from "./packages.ts";

const MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4", "nd_e820", "nd_pmem", "ramoops"];

/** Unpacked beside the base image, and kept from run to run. It is not installed, so the host's boot is untouched. */
async function unpackKernel() {
  const { stdout } = await onHost("apt-cache", ["depends", "linux-image-amd64"]);
  const [name, version] = /linux-image-(\d\S+)/.exec(stdout)!;
  const root = `${dirname(baseImage())}/${name}`;
  if (!exists(root)) {
    const draft = Deno.makeTempDirSync({ dir: dirname(baseImage()) });
    const script =
      `apt-get download -qq ${name} && dpkg-deb -x *.deb . && rm *.deb && depmod -b . ${version}`;
    await onHost("sh", ["-c", script], { cwd: draft });
    Deno.renameSync(draft, root);
  }
  return { root, version };
}

/** Returns the paths of both. The kernel's command line gives ramoops its parameters. */
export async function prepareKernel(folder: string) {
  const { root, version } = await unpackKernel();
  const { stdout } = await onHost("modprobe", [
    "-d",
    root,
    "-S",
    version,
    "--show-depends",
    "-a",
    ...MODULES,
  ]);
  const modules = [...new Set(stdout.match(/(?<=^insmod )\S+/gm))];
  const busybox = which("busybox")!;
  const libraries = (await onHost("sh", ["-c", `ldd ${busybox} || :`])).stdout.match(/\/\S+/g) ?? [];
  const tree = `${folder}/initramfs`;
  Deno.mkdirSync(tree);
  await onHost("cp", ["--parents", "--dereference", busybox, ...libraries, ...modules, tree]);
  const init = `#!${busybox} sh
    ${busybox} mkdir -p /root /proc /bin
    ${busybox} --install -s /bin
    mount -t devtmpfs dev /dev
    mount -t proc proc /proc
    for module in ${modules.join(" ")}; do
      insmod $module $(tr ' ' '\\n' </proc/cmdline | sed -n "s/^$(basename $module .ko)\\.//p")
    done
    mount -t ext4 /dev/vda /root || poweroff -f
    exec switch_root /root /lib/systemd/systemd
  `;
  Deno.writeTextFileSync(`${tree}/init`, init, { mode: 0o755 });
  await onHost("sh", ["-c", "find . | cpio -o -H newc >../initrd"], { cwd: tree });
  return { kernel: `${root}/boot/vmlinuz-${version}`, initrd: `${folder}/initrd` };
}
