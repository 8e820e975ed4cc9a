import { ROOT } from "./paths.ts";
import { run } from "./process.ts";

/** Compiles a test double or load generator, named from the project's root, into `dir`. Returns the program's path. */
export async function compileC(source: string, dir: string, flags: string[] = []) {
  const output = `${dir}/${source.replace(/^.*\/|\.c$/g, "")}`;
  const { code, stderr } = await run("cc", [
    "-O2",
    "-Wall",
    "-Werror",
    "-o",
    output,
    `${ROOT}/${source}`,
    ...flags,
  ]);
  if (code !== 0) throw new Error(`cannot compile ${source}: ${stderr}`);
  return output;
}
