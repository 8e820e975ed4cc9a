import { dlogRedirectStdout } from "../cli/dlog_redirect_stdout.ts";
import { main } from "../cli/tool.ts";

await main(dlogRedirectStdout);
