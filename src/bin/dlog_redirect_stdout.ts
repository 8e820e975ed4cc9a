import { dlogRedirectStdout } from "../tools/dlog_redirect_stdout/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogRedirectStdout);
