import { addressOf, bindLibc, IS_X86_64, lastErrno, orErrno } from "./libc.ts";

const libc = bindLibc({
  execvp: { parameters: ["buffer", "buffer"], result: "i32" },
  clearenv: { parameters: [], result: "i32" },
  putenv: { parameters: ["buffer"], result: "i32" },
  // libc's own sigaction() refuses the two signals that it keeps for threads.
  sigaction: { name: "syscall", parameters: ["i32", "i32", "buffer", "pointer", "u32"], result: "i32" },
  sigprocmask: { parameters: ["i32", "buffer", "pointer"], result: "i32" },
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
});

const SYS_RT_SIGACTION = IS_X86_64 ? 13 : 134;
const LAST_SIGNAL = 64;
const SIG_SETMASK = 2;
const SIGSET_WORDS = 16;
const RLIMIT_NOFILE = 7;

/** libc keeps pointers into these. */
const retained: Uint8Array[] = [];

function terminated(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = new Uint8Array(new ArrayBuffer(bytes.length + 1));
  copy.set(bytes);
  retained.push(copy);
  return copy;
}

/** Ignores and blocks exactly these signals, given as masks in which signal N is bit N - 1. */
export function setSignals(ignored: bigint, blocked: bigint): void {
  for (let signal = 1; signal <= LAST_SIGNAL; signal++) {
    // The kernel's struct starts with the handler, in which SIG_DFL is 0 and SIG_IGN is 1.
    const action = BigUint64Array.of(ignored >> BigInt(signal - 1) & 1n, 0n, 0n, 0n);
    libc().sigaction(SYS_RT_SIGACTION, signal, action, null, LAST_SIGNAL / 8);
  }
  libc().sigprocmask(SIG_SETMASK, new BigUint64Array(SIGSET_WORDS).fill(blocked, 0, 1), null);
}

/** Sets the soft limit on open files. */
export function setFileLimit(count: bigint): number {
  const limit = new BigUint64Array(2);
  libc().getrlimit(RLIMIT_NOFILE, limit);
  return orErrno(libc().setrlimit(RLIMIT_NOFILE, limit.fill(count, 0, 1)));
}

/** Replaces the environment with `NAME=value` items. */
export function setEnvironment(items: readonly Uint8Array[]): void {
  libc().clearenv();
  for (const item of items) libc().putenv(terminated(item));
}

/** Becomes the program `words[0]`, looked up in PATH. It returns only on failure, with a negative errno. */
export function execute(words: readonly Uint8Array[]): number {
  const argv = new BigUint64Array([...words.map((word) => addressOf(terminated(word))), 0n]);
  libc().execvp(terminated(words[0]!), argv);
  return -lastErrno();
}
