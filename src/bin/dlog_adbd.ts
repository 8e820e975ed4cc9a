import { dlogAdbd } from "../tools/dlog_adbd/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogAdbd);
