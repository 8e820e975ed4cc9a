// Written by `deno task build --npm`.
import { readFileSync } from "node:fs";
import module from "node:module";

// Each library imports this first, so that another runtime gets the remedy and not a bare ReferenceError.
if (typeof Deno === "undefined") {
  throw new Error(
    "@tizen/dlog's libraries run on Deno only. A Node program logs by printing, when it is started as " +
      "'dlog_redirect_stdout --levels -- node app.js', and reads the output of 'dlogutil -v json'.",
  );
}

const ROOT = new URL("../../../", import.meta.url).href;

function load(url, context, next) {
  if (!url.startsWith(ROOT) || !url.endsWith(".ts")) return next(url, context);
  const source = module.stripTypeScriptTypes(readFileSync(new URL(url), "utf8"), { mode: "transform" });
  return { format: "module", source, shortCircuit: true };
}

export async function importSource(path) {
  const hooks = module.registerHooks({ load });
  try {
    return await import(ROOT + path);
  } finally {
    hooks.deregister();
  }
}
