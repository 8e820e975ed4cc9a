import { LIBRARY_ARGUMENT } from "../protocol/native/library_record.ts";
import { serveLibrary } from "../tools/dlogutil/for_library.ts";
import { dlogutil } from "../tools/dlogutil/mod.ts";
import { main } from "../tools/shared/tool.ts";

if (Deno.args[0] === LIBRARY_ARGUMENT) await serveLibrary(Deno.args.slice(1));
await main(dlogutil);
