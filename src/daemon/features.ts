import { startFiles } from "./files/mod.ts";
import { startMirror } from "./intake/backends.ts";
import { startKmsg } from "./intake/kmsg.ts";
import { startSyslog } from "./intake/syslog.ts";
import type { StartFeature } from "./loop/feature.ts";
import { startQos } from "./qos/mod.ts";
import { startLogd } from "./serve/logd.ts";

/** In the order of starting and stopping. Files come last: they read the buffers that the others fill. */
export const FEATURES: readonly StartFeature[] = [
  startMirror,
  startKmsg,
  startSyslog,
  startLogd,
  startQos,
  startFiles,
];
