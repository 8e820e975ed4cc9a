// A regular expression can backtrack for years. Only V8 can interrupt one, and `node:vm` is how it is asked to.
import { threadCpuMs } from "./clock.ts";

const HOOK = "dlogLimitedWork";

let script: { runInThisContext(options: { timeout: number }): void } | undefined;

/**
 * Runs `work`, and returns false if it had to be ended after `limitMs`. It can be ended anywhere, without even its
 * `finally` blocks, so it may only compute. A call takes some 30 µs, and the first a few megabytes.
 */
export function runWithin(limitMs: number, work: () => void): boolean {
  script ??= new (process.getBuiltinModule("node:vm").Script)(`${HOOK}()`);
  Reflect.set(globalThis, HOOK, work);
  try {
    script.runInThisContext({ timeout: limitMs });
    return true;
  } catch (error) {
    if (Reflect.get(Object(error), "code") !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    return false;
  } finally {
    Reflect.set(globalThis, HOOK, undefined);
  }
}

/** Puts a test that may never end to many items, a limited time at a time. */
export class LimitedTester {
  /** The CPU time of the last call. */
  spentMs = 0;
  readonly #limitMs: number;
  /** What the first undecided item has had so far. Only CPU time counts, so a busy machine gives up on nothing. */
  #stuckMs = 0;

  constructor(limitMs: number) {
    this.#limitMs = limitMs;
    // Loading the module must not count against the first item.
    runWithin(limitMs, () => {});
  }

  /**
   * Adds to `verdicts` those of the next items, and returns whether every item now has one. If not, call it again.
   * An item that takes the whole limit by itself gets `undefined`.
   */
  run<T>(items: readonly T[], test: (item: T) => boolean, verdicts: (boolean | undefined)[]): boolean {
    const first = verdicts.length;
    const startMs = threadCpuMs();
    runWithin(this.#limitMs, () => {
      for (let index = first; index < items.length; index++) verdicts.push(test(items[index]!));
    });
    this.spentMs = threadCpuMs() - startMs;
    const isStuck = verdicts.length === first && first < items.length;
    this.#stuckMs = isStuck ? this.#stuckMs + this.spentMs : 0;
    if (this.#stuckMs >= this.#limitMs * 0.9) {
      this.#stuckMs = 0;
      verdicts.push(undefined);
    }
    return verdicts.length === items.length;
  }
}

/**
 * The same expression for V8's engine that never backtracks, which is slower on ordinary text. Nothing if it has a
 * back-reference, a lookahead or a flag that the engine lacks, or without `--enable-experimental-regexp-engine`.
 */
export function withoutBacktracking({ source, flags }: RegExp): RegExp | undefined {
  try {
    return new RegExp(source, `${flags}l`);
  } catch {
    return undefined;
  }
}
