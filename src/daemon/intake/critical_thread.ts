// Any call on the critical files can hang, so the daemon makes them on a thread. A thread costs megabytes, so it is
// started at need and ended when idle. It runs the daemon's own program, which `isCriticalThread` sends here.
import { Config } from "../../config/config.ts";
import { storeTexts } from "../../critical/mod.ts";
import { Errno } from "../../sys/errno.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { warn } from "../loop/diagnostics.ts";

const NAME = "dlog-critical";
const IDLE_MS = 30_000;

interface Job {
  /** As lines of a config file. */
  settings: string;
  texts: Uint8Array[];
}

export function isCriticalThread(): boolean {
  return Reflect.get(globalThis, "name") === NAME;
}

/** The thread's whole work: it answers each job with 0 or a negative errno. */
export function serveCriticalJobs(): void {
  const port = globalThis as unknown as MessagePort;
  port.onmessage = ({ data: { settings, texts } }: MessageEvent<Job>): void => {
    port.postMessage(storeTexts(new Config().apply(new TextEncoder().encode(settings), NAME), texts));
  };
}

function identityOfProgram(): string | number {
  const status = fileStatus(decodeURIComponent(new URL(Deno.mainModule).pathname));
  return typeof status === "number" ? status : status.identity;
}

/** The daemon's end. Give it one job at a time. */
export class CriticalThread {
  readonly #settings: string;
  readonly #program = identityOfProgram();
  #worker: Worker | undefined;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(config: Config) {
    this.#settings = `critical_path=${config.get("critical_path")}\ncritical_size=${
      config.get("critical_size")
    }\n`;
  }

  /** Appends what waits in the inbox, then `texts`, and syncs. Gives 0 or a negative errno. */
  async store(texts: Uint8Array[]): Promise<number> {
    if (this.#worker === undefined && identityOfProgram() !== this.#program) {
      warn(
        "dlog_logger has been replaced on the disk; critical entries wait in the inbox until it is restarted",
      );
      return -Errno.EAGAIN;
    }
    clearTimeout(this.#idleTimer);
    const worker = this.#worker ??= new Worker(Deno.mainModule, { type: "module", name: NAME });
    const { promise, resolve } = Promise.withResolvers<number>();
    worker.onmessage = ({ data }): void => resolve(data);
    worker.onerror = (event): void => {
      event.preventDefault();
      warn(`the thread for critical entries failed: ${event.message}`);
      this.#end();
      resolve(-Errno.EIO);
    };
    worker.postMessage({ settings: this.#settings, texts } satisfies Job);
    const result = await promise;
    this.#idleTimer = setTimeout(() => this.#end(), IDLE_MS);
    return result;
  }

  #end(): void {
    this.#worker?.terminate();
    this.#worker = undefined;
  }
}
