import type { Config } from "../../config/config.ts";
import { findRuntimeDir, inRuntimeDir } from "../../config/runtime_dir.ts";
import type { BufferName, CoreBufferName } from "../../model/buffer.ts";

/** Looked up anew each time, since a private daemon may have started or stopped. */
export function writeSocketPath(config: Config, buffer: CoreBufferName): string {
  return inRuntimeDir(findRuntimeDir(config), config.get(`${buffer}_write_sock`));
}

export function controlSocketPath(config: Config, buffer: BufferName): string {
  return inRuntimeDir(findRuntimeDir(config), config.get(`${buffer}_ctl_sock`));
}
