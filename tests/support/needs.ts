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

/**
 * A test that says why it is skipped where something is missing. In CI it fails instead, unless all that is missing
 * is the sample data, which CI cannot install.
 */
export function testIf(needs: Need[], name: string, fn: (t: Deno.TestContext) => void | Promise<void>) {
  const missing = needs.filter((need) => need !== undefined);
  if (missing.length === 0) return Deno.test(name, fn);
  const reason = missing.join("; ");
  Deno.test({
    name: `${name} (skipped: ${reason})`,
    ignore: Deno.env.get("CI") !== "true" || missing.every((need) => need === needsShared),
    fn: () => Promise.reject(new Error(`CI may not skip this test, and ${reason}`)),
  });
}
