import type { StartFeature } from "./feature.ts";
import { startFiles } from "./files/mod.ts";
import { startKmsg } from "./kmsg.ts";
import { startLogd } from "./logd/mod.ts";
import { startMirror } from "./mirror.ts";
import { startQos } from "./qos/mod.ts";
import { startSyslog } from "./syslog.ts";

/** In the order of starting and stopping. Files come last: they read the buffers that the others fill. */
export const FEATURES: readonly StartFeature[] = [
  startMirror,
  startKmsg,
  startSyslog,
  startLogd,
  startQos,
  startFiles,
];
