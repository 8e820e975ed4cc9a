import { dlogsend } from "../cli/dlogsend.ts";
import { main } from "../cli/tool.ts";

await main(dlogsend);
