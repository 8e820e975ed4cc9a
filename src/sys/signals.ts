// Deno opens a debugger's port on SIGUSR1. It installs its handler for a signal once, at the first listener, so a
// signal that is listened to and then ignored through libc stays ignored.
import { bindLibc } from "./libc.ts";

const libc = bindLibc({ sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" } });

const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGUSR1: 10, SIGUSR2: 12, SIGTERM: 15 } as const;
type Signal = keyof typeof NUMBERS;

/** The first listener for any signal makes Deno take these over, even from `nohup`. */
const TAKEN_OVER = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
/** struct sigaction as 64-bit words. The first is the handler. */
const ACTION_WORDS = 19;
const SIG_IGN = 1n;

/** Deno's own action for each signal that is ignored instead. */
const displaced = new Map<Signal, BigUint64Array<ArrayBuffer>>();

function isIgnored(signal: Signal): boolean {
  const action = new BigUint64Array(ACTION_WORDS);
  libc().sigaction(NUMBERS[signal], null, action);
  return action[0] === SIG_IGN;
}

export function ignoreSignal(signal: Signal): void {
  const previous = new BigUint64Array(ACTION_WORDS);
  libc().sigaction(NUMBERS[signal], new BigUint64Array(ACTION_WORDS).fill(SIG_IGN, 0, 1), previous);
  if (previous[0] !== SIG_IGN) displaced.set(signal, previous);
}

/** Makes SIGUSR1 and SIGUSR2 do nothing. What the caller of this process ignored stays ignored. */
export function ignoreUserSignals(): void {
  const inherited = TAKEN_OVER.filter(isIgnored);
  Deno.addSignalListener("SIGUSR1", () => {});
  for (const signal of ["SIGUSR1", "SIGUSR2", ...inherited] as const) ignoreSignal(signal);
}

/** As `Deno.addSignalListener`, but also for a signal that has been ignored so far. */
export function onSignal(signal: (typeof TAKEN_OVER)[number], listener: () => void): void {
  Deno.addSignalListener(signal, listener);
  const action = displaced.get(signal);
  if (action !== undefined) libc().sigaction(NUMBERS[signal], action, null);
}
