/** Only a bound on a hang. No test asserts how long anything takes. */
export const PATIENCE_MS = 60_000;

/** Polls until `probe` gives something other than false or undefined, and returns that. */
export async function until<T>(what: string | (() => string), probe: () => T | Promise<T>) {
  for (const deadline = performance.now() + PATIENCE_MS; performance.now() < deadline;) {
    const value = await probe();
    if (value !== undefined && value !== false) return value as Exclude<T, undefined | false>;
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  throw new Error(`gave up waiting for ${typeof what === "string" ? what : what()}`);
}
