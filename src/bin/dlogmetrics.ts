import { dlogmetrics } from "../cli/dlogmetrics.ts";
import { main } from "../cli/tool.ts";

await main(dlogmetrics);
