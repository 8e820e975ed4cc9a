import { dlogctl } from "../tools/dlogctl/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogctl);
