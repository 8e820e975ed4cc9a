import type { StartFeature } from "./feature.ts";

export const startKmsg: StartFeature = () => undefined;
