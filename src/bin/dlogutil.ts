import { dlogutil } from "../cli/dlogutil.ts";
import { main } from "../cli/tool.ts";

await main(dlogutil);
