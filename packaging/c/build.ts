import { resolve } from "node:path";
import { main } from "../../src/tools/shared/tool.ts";
import { DIST } from "../project.ts";
import { buildLibraries } from "./libraries.ts";

function wordsOf(variable: string): string[] {
  return Deno.env.get(variable)?.match(/\S+/g) ?? [];
}

await main({
  name: "deno task build:c",
  summary: "compile the C libraries into dist/lib, with their headers in dist/include",
  usage: ["[options]"],
  options: {
    output: { value: "DIR", help: "write there in place of dist" },
    prefix: { value: "DIR", help: "where they will be installed, for pkg-config (default: the output)" },
    libdir: { value: "DIR", help: "likewise for the libraries (default: lib in the prefix)" },
    requires: { value: "PACKAGE", help: "a pkg-config package whose headers ours should bring in" },
  },
  notes: ["CC, CFLAGS and LDFLAGS are obeyed."],
  examples: [["CC=aarch64-linux-gnu-gcc deno task build:c --output dist/arm", "compile for 64-bit ARM"]],
  run: (args): Promise<void> =>
    buildLibraries({
      output: resolve(Deno.env.get("INIT_CWD") ?? ".", args.text("output") ?? DIST),
      compiler: wordsOf("CC"),
      flags: [...wordsOf("CFLAGS"), ...wordsOf("LDFLAGS")],
      prefix: args.text("prefix"),
      libdir: args.text("libdir"),
      requires: args.text("requires"),
    }),
});
