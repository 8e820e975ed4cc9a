import { dlogUpload } from "../tools/dlog_upload/mod.ts";
import { main } from "../tools/shared/tool.ts";

await main(dlogUpload);
