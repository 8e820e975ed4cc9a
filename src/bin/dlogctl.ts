import { dlogctl } from "../cli/dlogctl.ts";
import { main } from "../cli/tool.ts";

await main(dlogctl);
