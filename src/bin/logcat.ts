import { logcat } from "../tools/logcat/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(logcat);
