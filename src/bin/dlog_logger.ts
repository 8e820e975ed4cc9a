import { dlogLogger } from "../cli/dlog_logger.ts";
import { main } from "../cli/tool.ts";

await main(dlogLogger);
