// What the build and package tasks share.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { DlogError } from "../src/model/errors.ts";
import { bundlePage, EMBEDDED_PAGE } from "../src/services/viewer/page_files.ts";

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));
export const DIST: string = join(ROOT, "dist");

/** Each file in src/bin is an executable. */
export function toolNames(): string[] {
  return [...Deno.readDirSync(join(ROOT, "src/bin"))].map(({ name }) => name.replace(/\.ts$/, "")).sort();
}

export function exists(path: string): Promise<boolean> {
  return Deno.stat(path).then(() => true, () => false);
}

/** Makes a folder, without whatever it held. */
export async function emptyDirectory(path: string): Promise<string> {
  if (await exists(path)) await Deno.remove(path, { recursive: true });
  await Deno.mkdir(path, { recursive: true });
  return path;
}

const MAX_SHOWN_LINES = 20;

/** Runs a program in the project's folder and returns its stdout. If it fails, shows the end of its stderr. */
export async function execute(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const { code, stdout, stderr } = await new Deno.Command(program, { args, cwd: ROOT, ...options }).output();
  if (code === 0) return new TextDecoder().decode(stdout);
  console.error(new TextDecoder().decode(stderr).trimEnd().split("\n").slice(-MAX_SHOWN_LINES).join("\n"));
  throw new DlogError("failed", `'${program.replace(/.*\//, "")} ${args[0]}' failed, as it says above`);
}

/** Runs the Deno that runs this task. */
export function deno(args: string[], options: Deno.CommandOptions = {}): Promise<string> {
  return execute(Deno.execPath(), args, options);
}

/** A statement that gives dlogview its page. */
export async function embeddedPage(): Promise<string> {
  return `globalThis.${EMBEDDED_PAGE} = ${JSON.stringify(await bundlePage())};\n`;
}

/** One module with all that `entry` imports. */
export function bundle(entry: string): Promise<string> {
  return deno(["bundle", "--quiet", join(ROOT, entry)]);
}
