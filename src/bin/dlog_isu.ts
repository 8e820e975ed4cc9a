import { dlogIsu } from "../tools/dlog_isu/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogIsu);
