import { createHash } from "node:crypto";
import { exists } from "../../support/paths.ts";
import { onHost } from "./packages.ts";

const SUITE = "bookworm";
const INCLUDED = ["systemd", "dbus", "rpm", "bubblewrap", "openssl", "procps", "udev"];

const CACHE = Deno.env.get("DLOG_SYSTEM_CACHE") ?? "/var/cache/dlog-system-test";
const digest = createHash("sha256").update(INCLUDED.join()).digest("hex").slice(0, 8);

/** A minimal Debian, which each container overlays. It is kept outside the repository, from run to run. */
export const BASE_IMAGE = `${CACHE}/${SUITE}-${digest}`;

export async function ensureBaseImage() {
  if (exists(BASE_IMAGE)) return;
  console.log(`Bootstrapping Debian in ${BASE_IMAGE}`);
  Deno.mkdirSync(CACHE, { recursive: true });
  const draft = Deno.makeTempDirSync({ dir: CACHE });
  Deno.chmodSync(draft, 0o755);
  await onHost("debootstrap", ["--variant=minbase", `--include=${INCLUDED.join()}`, SUITE, draft]);
  Deno.renameSync(draft, BASE_IMAGE);
}
