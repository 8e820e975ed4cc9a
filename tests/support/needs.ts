import { exists, SHARED, which } from "./paths.ts";

/** What is missing for a test, or undefined. */
export type Need = string | undefined;

export const needsRoot: Need = Deno.uid() === 0 ? undefined : "it needs root";
export const needsShared: Need = exists(SHARED) ? undefined : "it needs the folder ../shared";

export function needsProgram(program: string): Need {
  return which(program) === undefined ? `it needs the program ${program}` : undefined;
}

export function needsFile(path: string): Need {
  return exists(path) ? undefined : `it needs ${path}`;
}

/** A test that says why it is skipped where something is missing. In CI it fails instead. */
export function testIf(needs: Need[], name: string, fn: (t: Deno.TestContext) => void | Promise<void>) {
  const missing = needs.filter((need) => need !== undefined).join("; ");
  if (missing === "") return Deno.test(name, fn);
  Deno.test({
    name: `${name} (skipped: ${missing})`,
    ignore: Deno.env.get("CI") !== "true",
    fn: () => Promise.reject(new Error(`CI may not skip a test, and ${missing}`)),
  });
}
