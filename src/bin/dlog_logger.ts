import { isCriticalThread, serveCriticalJobs } from "../daemon/intake/critical_thread.ts";
import { dlogLogger } from "../tools/dlog_logger/mod.ts";
import { main } from "../tools/shared/tool.ts";

if (isCriticalThread()) serveCriticalJobs();
else await main(dlogLogger);
