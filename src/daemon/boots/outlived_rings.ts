// A runtime folder on a disk, or on RAM that a reset spares, has rings whose times belong to another boot.
import { currentBootId, readBootId } from "../../config/boot_id.ts";
import type { Config } from "../../config/config.ts";
import { type BufferName, BUFFERS } from "../../model/buffer.ts";
import { Ring } from "../../store/ring.ts";
import { fileStatus, readSmallFile, unlink } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";

const NOTHING = new Uint8Array(0);

/** What is left of an earlier boot, in the daemon's own memory. */
export interface Remains {
  bootId: string;
  rings: { buffer: BufferName; ring: Ring }[];
  /** Nothing if that is not known here. */
  endedCleanly: boolean | undefined;
}

function takeRing(path: string): Ring | undefined {
  const status = fileStatus(path);
  const bytes = typeof status === "number" ? status : readSmallFile(path, status.sizeBytes);
  if (typeof bytes === "number") return undefined;
  try {
    const ring = Ring.adopt(bytes.buffer as ArrayBuffer);
    // It is not merely renamed, since reserved RAM may have no room for two.
    unlink(path);
    return ring;
  } catch {
    // Its buffer finds it damaged too, sets it aside and says so.
    return undefined;
  }
}

/** Removes another boot's rings from the runtime folder, and returns them. Call it before any buffer is opened. */
export function takeOutlivedRings(config: Config, runtimeDir: string): Remains | undefined {
  const bootId = currentBootId(config);
  const recordedId = readBootId(`${runtimeDir}/boot_id`);
  // The first release notes its boot only for the kernel's log. Rings that it has used in this boot stay.
  const kmsgId = readBootId(`${runtimeDir}/kmsg.boot_id`);
  const ringsBootId = kmsgId === bootId ? bootId : recordedId ?? kmsgId ?? bootId;
  const endedCleanly = unlink(`${runtimeDir}/stopped`) === 0;
  if (bootId === undefined || ringsBootId === undefined) return undefined;
  const rings = (ringsBootId === bootId ? [] : BUFFERS).flatMap((buffer) => {
    const ring = takeRing(`${runtimeDir}/${buffer}.ring`);
    return ring === undefined ? [] : [{ buffer, ring }];
  });
  if (recordedId !== bootId) {
    replaceFile(`${runtimeDir}/boot_id`, new TextEncoder().encode(`${bootId}\n`), { isDurable: true });
  }
  return rings.length === 0 ? undefined : { bootId: ringsBootId, rings, endedCleanly };
}

/** Tells a later boot's daemon that the rings are complete. */
export function noteOrderlyStop(runtimeDir: string): void {
  replaceFile(`${runtimeDir}/stopped`, NOTHING);
}
