import type { CoreBufferName } from "../model/buffer.ts";
import { assert } from "../model/invariant.ts";
import { Priority } from "../model/priority.ts";
import { show } from "./printf.ts";
import { isLoggable, send, threadSender } from "./print.ts";

/** Options of {@link routeConsole}. */
export interface ConsoleOptions {
  /** Default: `"apps"`. */
  buffer?: CoreBufferName | undefined;
}

type Methods = Record<string, (...values: unknown[]) => void>;

/** These only print, so a call that is filtered out need not be formatted. */
const PRINTING = {
  trace: Priority.DEBUG,
  debug: Priority.DEBUG,
  log: Priority.INFO,
  info: Priority.INFO,
  dir: Priority.INFO,
  dirxml: Priority.INFO,
  table: Priority.INFO,
  warn: Priority.WARN,
  error: Priority.ERROR,
  assert: Priority.ERROR,
} as const;
/** These also keep counts, timers and indentation. They print at `INFO`. */
const STATEFUL = ["count", "countReset", "time", "timeLog", "timeEnd", "group", "groupCollapsed", "groupEnd"];

/** A console that hands each call's text to `write`. Its module is slow to load, so it is fetched only now. */
function createConsole(write: (text: string) => void): Methods {
  const { process } = globalThis as unknown as {
    process: { getBuiltinModule(name: string): { Console: new (options: object) => Methods } };
  };
  const { Console } = process.getBuiltinModule("node:console");
  return new Console({ stdout: { write }, ignoreErrors: false, colorMode: false });
}

/** Returns a function that stops it. */
function logUncaught(tag: string, buffer: CoreBufferName): () => void {
  const listening = new AbortController();
  const log = (event: Event, words: string, error: unknown): void => {
    if (!event.defaultPrevented) send(buffer, Priority.FATAL, tag, () => `${words} ${show(error)}`, []);
  };
  const options = { signal: listening.signal };
  addEventListener("error", (event) => log(event, "Uncaught", event.error ?? event.message), options);
  addEventListener(
    "unhandledrejection",
    (event) => log(event, "Uncaught (in promise)", event.reason),
    options,
  );
  return () => listening.abort();
}

/**
 * Sends this thread's `console.*` calls to the log, each as one entry: `debug` and `trace` at D, `warn` at W,
 * `error` and `assert` at E, and the rest at I. An uncaught error or rejection is logged at F, and then has its
 * usual effect. What the log cannot take is printed as before. Returns a function
 * that gives the console back.
 *
 * ```ts
 * import { routeConsole } from "@tizen/dlog/dlog";
 *
 * const restore = routeConsole("player");
 * console.warn("buffer low:", { frames: 3 });
 * restore();
 * ```
 */
export function routeConsole(tag: string, { buffer = "apps" }: ConsoleOptions = {}): () => void {
  if (threadSender() === undefined) return () => {};
  const methods = console as unknown as Methods;
  const names = [...Object.keys(PRINTING), ...STATEFUL];
  const originals = Object.fromEntries(names.map((name) => [name, methods[name]]));
  let current: Priority = Priority.INFO;
  const routed = createConsole((line) => {
    const text = line.replace(/\n$/, "");
    if (send(buffer, current, tag, text, []) < 0) {
      const original = originals[current < Priority.WARN ? "log" : "error"];
      assert(original !== undefined, "the console lacks log or error");
      original("%s", text);
    }
  });
  for (const name of names) {
    const priority = PRINTING[name as keyof typeof PRINTING] ?? Priority.INFO;
    methods[name] = (...values) => {
      if (name in PRINTING && !isLoggable(priority, tag, buffer)) return;
      // Formatting a value can run code that uses the console too.
      const outer = current;
      current = priority;
      try {
        assert(routed[name] !== undefined, `the console lacks ${name}`);
        routed[name](...values);
      } finally {
        current = outer;
      }
    };
  }
  const stopWatching = logUncaught(tag, buffer);
  return () => {
    Object.assign(methods, originals);
    stopWatching();
  };
}
