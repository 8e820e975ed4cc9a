import { logcat } from "../cli/logcat.ts";
import { main } from "../cli/tool.ts";

await main(logcat);
