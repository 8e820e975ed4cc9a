import { dlogmetrics } from "../tools/dlogmetrics/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogmetrics);
