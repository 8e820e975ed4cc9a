// A tool's output goes through here, so that dlog_adbd can run the reading tools for many hosts in one process.
import { STDOUT } from "../../sys/fd.ts";
import { type Interest, poll, Ready, writeAll } from "../../sys/poll.ts";

export interface Stdio {
  /** Whether control characters must be escaped although stdout is not known to be a terminal. */
  readonly mayReachTerminal: boolean;
  isTerminal(fd: number): boolean;
  /** Takes bytes for stdout or stderr. Returns 0 or a negative errno. */
  write(fd: number, bytes: Uint8Array): number;
  /** Waits until what was written is on its way. Returns false once stdout's reader has gone. */
  drain(): boolean | Promise<boolean>;
  /** Waits for input or the timeout. It too returns false once stdout's reader has gone. */
  wait(interests: readonly Interest[], timeoutMs: number): boolean | Promise<boolean>;
}

export const OWN_STDIO: Stdio = {
  mayReachTerminal: false,
  isTerminal: (fd) => (fd === STDOUT ? Deno.stdout : Deno.stderr).isTerminal(),
  write: writeAll,
  drain: () => true,
  // Watching stdout too ends `dlogutil | head` at once, even on an idle log.
  wait: (interests, timeoutMs) => poll([[STDOUT, Ready.NONE], ...interests], timeoutMs)[0] === 0,
};

let find: () => Stdio | undefined = () => undefined;

export function stdio(): Stdio {
  return find() ?? OWN_STDIO;
}

export function redirectStdio(findCurrent: () => Stdio | undefined): void {
  find = findCurrent;
}
