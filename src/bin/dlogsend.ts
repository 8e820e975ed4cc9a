import { dlogsend } from "../tools/dlogsend/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogsend);
