import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { DlogError } from "../src/model/errors.ts";
import { VERSION } from "../src/tools/shared/tool.ts";
import { deno, embeddedPage, ROOT, toolNames } from "./project.ts";

/** Where the executable is, from the folder of the links to it. */
const EXECUTABLE_FROM_BIN = "../lib/dlog/dlog";
const SMOKE_TEST_MS = 30_000;

/** The entry module of the multi-call executable, which runs the tool that it was called as. */
export function multiCallSource(): string {
  const rows = toolNames().map((tool) =>
    `  ["${tool}", () => import("${pathToFileURL(join(ROOT, "src/bin", `${tool}.ts`))}")],`
  );
  return `const tools = new Map([
${rows.join("\n")}
]);
const start = tools.get(process.argv0.replace(/.*\\//, ""));
if (start === undefined) {
  console.error(\`dlog: run this through a link named one of: \${[...tools.keys()].join(", ")}\`);
  Deno.exit(2);
}
await start();
`;
}

async function compile(folder: string): Promise<string> {
  const entry = join(folder, "multi_call.js");
  const executable = join(folder, "dlog");
  await Deno.writeTextFile(entry, await embeddedPage() + multiCallSource());
  await deno(["compile", "--quiet", "--no-check", "--allow-all", "--output", executable, entry]).catch(() => {
    throw new DlogError(
      "failed",
      `'deno compile' failed; it needs denort ${Deno.version.deno} from Deno's releases, so where that cannot be downloaded, set DENORT_BIN to a copy, or build without --standalone`,
    );
  });
  return executable;
}

async function smokeTest(executable: string, tool: string): Promise<void> {
  const link = join(dirname(executable), tool);
  await Deno.symlink(executable, link);
  const options = { args: ["--version"], stdin: "null", signal: AbortSignal.timeout(SMOKE_TEST_MS) } as const;
  const { stdout } = await new Deno.Command(link, { ...options, args: [...options.args] }).output();
  if (new TextDecoder().decode(stdout) === `${tool} ${VERSION}\n`) return;
  throw new DlogError(
    "failed",
    `the compiled executable does not run as ${tool}; DENORT_BIN must be denort ${Deno.version.deno}, not deno itself`,
  );
}

/** Leaves `dist` as it was unless the executable runs as every tool. */
export async function buildStandalone(dist: string): Promise<void> {
  const scratch = await Deno.makeTempDir({ dir: dist });
  try {
    const executable = await compile(scratch);
    for (const tool of toolNames()) await smokeTest(executable, tool);
    const installed = join(dist, "bin", EXECUTABLE_FROM_BIN);
    await Deno.mkdir(dirname(installed), { recursive: true });
    await Deno.rename(executable, installed);
    for (const tool of toolNames()) {
      await Deno.symlink(EXECUTABLE_FROM_BIN, join(scratch, "link"));
      await Deno.rename(join(scratch, "link"), join(dist, "bin", tool));
    }
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}
