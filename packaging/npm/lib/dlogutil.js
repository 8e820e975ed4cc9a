// Written by `deno task build --npm`.
import { importSource } from "./import_source.js";

export const {
  DlogError,
  Priority,
  bufferInfo,
  clearBuffer,
  listBoots,
  openLog,
} = await importSource("src/libdlogutil/mod.ts");
