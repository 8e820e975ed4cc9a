import { startBoots } from "./boots/mod.ts";
import type { Remains } from "./boots/outlived_rings.ts";
import type { Core } from "./core.ts";
import { type FileOptions, startFiles } from "./files/mod.ts";
import { startBackendCopy } from "./intake/backend_copy.ts";
import { startKmsg } from "./intake/kmsg.ts";
import { startSyslog } from "./intake/syslog.ts";
import type { Feature } from "./loop/feature.ts";
import { startQos } from "./qos/mod.ts";
import { startLogd } from "./serve/logd.ts";

/** Starts the optional parts, each with what it uses. Boots and files come last: they read the buffers that the others fill. */
export function* startFeatures(
  core: Core,
  options: FileOptions,
  outlived: Remains | undefined,
): Generator<Feature | undefined> {
  const { config, runtimeDir, loop, sockets, buffers, writers, readers } = core;
  yield startBackendCopy({ config, loop, buffers }, options.files.map(({ query }) => query));
  yield startKmsg({ config, runtimeDir, loop, buffers });
  yield startSyslog({ config, loop, sockets, buffers });
  yield startLogd({ config, runtimeDir, loop, sockets, buffers, readers });
  yield startQos({ config, runtimeDir, loop, buffers, writers });
  yield startBoots({ config, runtimeDir, loop, buffers }, outlived);
  yield startFiles({ config, runtimeDir, loop, buffers }, options);
}
