// Runs a reading tool inside the gateway, with its output going to a host.
import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate } from "node:timers";
import { startWait } from "../../libdlogutil/shared_wait.ts";
import type { Job } from "../../services/adb/shell.ts";
import { STDOUT } from "../../sys/fd.ts";
import type { Interest } from "../../sys/poll.ts";
import { redirectStdio, type Stdio } from "../shared/stdio.ts";
import { exitStatus, type Tool } from "../shared/tool.ts";

const current = new AsyncLocalStorage<Stdio>();

class JobStdio implements Stdio {
  readonly mayReachTerminal: boolean;
  readonly #job: Job;
  readonly #unsent: [fd: number, bytes: Uint8Array][] = [];

  constructor(job: Job) {
    this.mayReachTerminal = job.mayReachTerminal;
    this.#job = job;
  }

  isTerminal(): boolean {
    return false;
  }

  write(fd: number, bytes: Uint8Array): number {
    this.#unsent.push([fd, bytes.slice()]);
    return 0;
  }

  async drain(): Promise<boolean> {
    // A filter that shows nothing of a flood must still let the other hosts have their turn.
    if (this.#unsent.length === 0) await new Promise((resolve) => setImmediate(resolve));
    for (const [fd, bytes] of this.#unsent.splice(0)) {
      await (fd === STDOUT ? this.#job.stdout : this.#job.stderr)(bytes);
    }
    return !this.#job.signal.aborted;
  }

  async wait(interests: readonly Interest[], timeoutMs: number): Promise<boolean> {
    const { signal } = this.#job;
    if (!await this.drain()) return false;
    const { ended, cancel } = startWait(interests, timeoutMs);
    signal.addEventListener("abort", cancel);
    await ended;
    signal.removeEventListener("abort", cancel);
    return !signal.aborted;
  }
}

export async function runInProcess(tool: Tool, words: string[], job: Job): Promise<number> {
  const io = new JobStdio(job);
  redirectStdio(() => current.getStore());
  const status = await current.run(io, () => exitStatus(tool, words));
  await io.drain();
  return status;
}
