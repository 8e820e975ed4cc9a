import type { StartFeature } from "./feature.ts";

export const startMirror: StartFeature = () => undefined;
