import { dlogIsu } from "../cli/dlog_isu.ts";
import { main } from "../cli/tool.ts";

await main(dlogIsu);
