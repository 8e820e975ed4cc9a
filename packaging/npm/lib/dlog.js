// Written by `deno task build --npm`.
import { importSource } from "./import_source.js";

export const {
  Priority,
  connectDescriptor,
  createLogger,
  isConnected,
  isLoggable,
  print,
  printTo,
  routeConsole,
  setMinimumPriority,
  writeEvent,
} = await importSource("src/libdlog/mod.ts");
