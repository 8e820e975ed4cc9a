import { currentBootId, parseBootId } from "../../config/boot_id.ts";
import type { Config } from "../../config/config.ts";
import { DlogError, usageError } from "../../model/errors.ts";
import type { Instant } from "../../model/raw_entry.ts";
import { type BootPaths, bootsIn, findBootsFolder, loadBoot } from "./folder.ts";

/** A boot whose entries are on disk. */
export interface BootInfo {
  /** 0 for this boot, -1 for the one before, and so on. */
  offset: number;
  /** The kernel's boot id, as 32 hex digits. */
  id: string;
  /** The time of the oldest entry that is kept, if there is one and it has a wall time. */
  first: Date | undefined;
  /** The time of the newest. */
  last: Date | undefined;
  /** `"clean"` if the daemon was stopped in order, and `"unclean"` after a reset, a panic or a power cut. */
  end: "running" | "clean" | "unclean";
}

export interface ListedBoot extends BootPaths {
  offset: number;
  isRunning: boolean;
}

/** This device's boots, oldest first, or those in a copy of another's folder, whose newest is 0. */
export function findBoots(config: Config, copy?: string): ListedBoot[] {
  const all = bootsIn(copy ?? findBootsFolder(config));
  const runningId = currentBootId(config);
  const zeroId = copy === undefined ? runningId : all.at(-1)?.id;
  const earlier = all.filter(({ id }) => id !== zeroId);
  return [
    ...earlier.map((boot, index) => ({ ...boot, offset: index - earlier.length, isRunning: false })),
    ...all.filter(({ id }) => id === zeroId).map((boot) => ({
      ...boot,
      offset: 0,
      isRunning: zeroId === runningId,
    })),
  ];
}

function dateOf(instant: Instant | undefined): Date | undefined {
  return instant?.realSec ? new Date(instant.realSec * 1000 + instant.realNsec / 1e6) : undefined;
}

/** Describes each of {@link findBoots}, with the ids of the rings that it has entries of. It reads all their files. */
export function describeBoots(config: Config, copy?: string): (BootInfo & { ringIds: number[] })[] {
  return findBoots(config, copy).map(({ offset, id, paths, isRunning }) => {
    const { span, endedCleanly, ringEnds } = loadBoot(paths).boot;
    const end = isRunning ? "running" : endedCleanly ? "clean" : "unclean";
    return {
      offset,
      id,
      first: dateOf(span?.first),
      last: dateOf(span?.last),
      end,
      ringIds: [...ringEnds.keys()],
    };
  });
}

export function noBootsError(config: Config): DlogError {
  const remedy = config.get("keep_boots") === 0
    ? "set keep_boots in dlog.conf, or install dlog-config-persistent-logs"
    : `${findBootsFolder(config)} has none yet`;
  return new DlogError("failed", `no earlier boot is kept; ${remedy}`);
}

/** The boot with an offset or an id. Nothing for this boot, if none of it is on disk. */
export function chooseBoot(config: Config, wanted: number | string, copy?: string): ListedBoot | undefined {
  const id = typeof wanted === "string" ? parseBootId(wanted) : undefined;
  if (id === undefined && !(typeof wanted === "number" && Number.isInteger(wanted) && wanted <= 0)) {
    throw usageError(`a boot is 0 for this one, -1 for the one before and so on, or an id; not '${wanted}'`);
  }
  const boots = findBoots(config, copy);
  const boot = boots.find((boot) => boot.offset === wanted || boot.id === id);
  const isRunning = wanted === 0 || (id !== undefined && id === currentBootId(config));
  if (boot !== undefined || (copy === undefined && isRunning)) return boot;
  if (copy === undefined && boots.every(({ offset }) => offset === 0)) throw noBootsError(config);
  throw new DlogError("failed", `boot ${wanted} is not kept; dlogutil --list-boots shows those that are`);
}
