import type { StartFeature } from "../feature.ts";

export const startLogd: StartFeature = () => undefined;
