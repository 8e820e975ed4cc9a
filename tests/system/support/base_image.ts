import { createHash } from "node:crypto";
import { exists } from "../../support/paths.ts";
import { onHost } from "./packages.ts";

/** Debian 12 has systemd 252, and Debian 13 has 257. Tizen ships 244 or 255, and much changed in 254. */
export const SUITES = ["bookworm", "trixie"] as const;
const INCLUDED = ["systemd", "dbus", "rpm", "bubblewrap", "openssl", "procps", "udev"];

const CACHE = Deno.env.get("DLOG_SYSTEM_CACHE") ?? "/var/cache/dlog-system-test";
const digest = createHash("sha256").update(INCLUDED.join()).digest("hex").slice(0, 8);

/** A minimal Debian, which each container overlays. It is kept outside the repository, from run to run. */
export function baseImage(suite = Deno.env.get("DLOG_SYSTEM_SUITE") ?? SUITES[0]) {
  return `${CACHE}/${suite}-${digest}`;
}

export async function ensureBaseImage(suite: string) {
  const image = baseImage(suite);
  if (exists(image)) return;
  console.log(`Bootstrapping Debian in ${image}`);
  Deno.mkdirSync(CACHE, { recursive: true });
  const draft = Deno.makeTempDirSync({ dir: CACHE });
  Deno.chmodSync(draft, 0o755);
  await onHost("debootstrap", ["--variant=minbase", `--include=${INCLUDED.join()}`, suite, draft]);
  Deno.renameSync(draft, image);
}
