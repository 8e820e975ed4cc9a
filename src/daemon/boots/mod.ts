import { bootsFolder } from "../../backends/boots/folder.ts";
import { currentBootId } from "../../config/boot_id.ts";
import type { Config } from "../../config/config.ts";
import type { BufferName } from "../../model/buffer.ts";
import type { Buffers } from "../buffers/buffers.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { type Access, accessTo } from "./access.ts";
import { Archive } from "./archive.ts";
import { EarlierBoot } from "./earlier_boot.ts";
import { BootKeeper } from "./keeper.ts";
import type { Remains } from "./outlived_rings.ts";

/** Room is made a file at a time. Each file repeats the open chunks, so it must be larger than those. */
const FILES_PER_BUDGET = 16;
const MIN_FILE_BYTES = 384 * 1024;

interface BootsParts {
  config: Config;
  runtimeDir: string;
  loop: EventLoop;
  buffers: Buffers;
}

/** Keeps this boot if `keep_boots` asks for that, and files what has outlived an earlier one in any case. */
export function startBoots(
  { config, runtimeDir, loop, buffers }: BootsParts,
  rings: Remains | undefined,
): Feature | undefined {
  const isKeeping = config.get("keep_boots") > 0;
  const bootId = currentBootId(config);
  if (bootId === undefined) {
    if (isKeeping) {
      warn(`no boot is kept: ${config.get("boot_id_path")} gives no boot id; check boot_id_path`);
    }
    return undefined;
  }
  const totalBytes = config.get("boots_size");
  const archive = new Archive(bootsFolder(config, runtimeDir), {
    earlierBoots: Math.max(1, config.get("keep_boots")),
    totalBytes,
    fileBytes: Math.max(MIN_FILE_BYTES, totalBytes / FILES_PER_BUDGET),
  }, bootId);
  const access = (buffer: BufferName): Access => accessTo(config, runtimeDir, buffer);
  const earlier = new EarlierBoot({ config, archive, runningId: bootId, accessTo: access }, rings);
  if (!isKeeping && !earlier.hasRemains) return undefined;
  return new BootKeeper({
    archive,
    bootId,
    buffers: isKeeping ? buffers.all : [],
    accessTo: ({ name }) => access(name),
    fileEarlierBoot: () => earlier.file(),
    loop,
  });
}
