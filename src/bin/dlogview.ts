import { dlogview } from "../tools/dlogview/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogview);
