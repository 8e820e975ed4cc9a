import { dlogutil } from "../tools/dlogutil/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogutil);
