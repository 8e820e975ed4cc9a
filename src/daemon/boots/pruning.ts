import type { BootFileName } from "../../protocol/native/boot_file.ts";

const PAGE_BYTES = 4096;

export interface FiledPart extends BootFileName {
  name: string;
  sizeBytes: number;
}

export interface Budget {
  /** How many boots to keep besides this one. */
  earlierBoots: number;
  totalBytes: number;
  /** The size at which a file is ended. */
  fileBytes: number;
}

function bytesOf(files: readonly FiledPart[]): number {
  return files.reduce((sum, { sizeBytes }) => sum + Math.ceil(sizeBytes / PAGE_BYTES) * PAGE_BYTES, 0);
}

/**
 * The files to remove from those given, which are oldest first. The largest boot gives up its oldest file, so that
 * a flood cannot push out the end of the boot before. Once all are down to their last, the oldest boot goes.
 */
export function filesToRemove(
  files: readonly FiledPart[],
  { earlierBoots, totalBytes, fileBytes }: Budget,
  runningId: string,
  isInUse: (file: FiledPart) => boolean,
): FiledPart[] {
  const boots = Map.groupBy(files, ({ bootId }) => bootId);
  const surplus = [...boots.keys()].filter((id) => id !== runningId).slice(0, -earlierBoots);
  const removed = surplus.flatMap((id) => boots.get(id)?.splice(0) ?? []);
  for (let usedBytes = bytesOf([...boots.values()].flat()); usedBytes > totalBytes;) {
    const candidates = [...boots.values()].flatMap((parts) => {
      const oldest = parts.find((file) => !isInUse(file));
      return oldest === undefined ? [] : [{ parts, oldest, restBytes: bytesOf(parts) - bytesOf([oldest]) }];
    });
    const [largest] = candidates.toSorted((first, second) => second.restBytes - first.restBytes);
    const victim = largest !== undefined && largest.restBytes > fileBytes ? largest : candidates[0];
    if (victim === undefined) break;
    victim.parts.splice(victim.parts.indexOf(victim.oldest), 1);
    removed.push(victim.oldest);
    usedBytes -= bytesOf([victim.oldest]);
  }
  return removed;
}
