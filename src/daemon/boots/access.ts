import { detectBackend } from "../../backends/detect.ts";
import { devicePath } from "../../backends/logger/device.ts";
import { regionPath } from "../../backends/zero_copy/region_file.ts";
import type { Config } from "../../config/config.ts";
import { inRuntimeDir } from "../../config/runtime_dir.ts";
import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { effectiveUid } from "../../sys/process.ts";

const OWNER_ONLY = 0o600;
/** The read bits of the group and of others. */
const OTHERS_READ = 0o044;

/** Who may read a file. */
export interface Access {
  uid: number;
  /** Nothing leaves the daemon's group. */
  gid: number | undefined;
  mode: number;
}

/** Gives read access to those who can read a buffer live: who may write to its socket, or read its device or region. */
export function accessTo(config: Config, runtimeDir: string, buffer: BufferName): Access {
  const backend = detectBackend(config);
  const isDaemons = !isCoreBuffer(buffer) || backend === "pipe" || backend === "null";
  const status = fileStatus(
    isDaemons
      ? inRuntimeDir(runtimeDir, config.get(`${buffer}_ctl_sock`))
      : backend === "logger"
      ? devicePath(config, buffer)
      : regionPath(config),
  );
  if (typeof status === "number") return { uid: effectiveUid(), gid: undefined, mode: OWNER_ONLY };
  const readBits = isDaemons ? status.permissions << 1 : status.permissions;
  // Only root can give a file away.
  const uid = effectiveUid() === 0 ? status.uid : effectiveUid();
  return { uid, gid: status.gid, mode: OWNER_ONLY | (readBits & OTHERS_READ) };
}
