import { dlogLogger } from "../tools/dlog_logger/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogLogger);
