import type { StartFeature } from "./feature.ts";

export const startSyslog: StartFeature = () => undefined;
