import type { StartFeature } from "../feature.ts";

export const startQos: StartFeature = () => undefined;
