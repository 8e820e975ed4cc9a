import { entryOfFrame, receiveCriticalFrame } from "../../backends/pipe/critical_request.ts";
import type { Config } from "../../config/config.ts";
import { inboxPath, maxTextBytes, MODE } from "../../critical/inbox.ts";
import { textOf } from "../../critical/text.ts";
import { encodeAnswer, encodeRefusal, Request } from "../../protocol/native/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { parentOf } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import { type Client, refuse } from "../loop/requests.ts";
import { CriticalThread } from "./critical_thread.ts";

/** Clients that wait for the sync in progress. Any more are refused, and use the inbox. */
const MAX_WAITING = 16;
/** The longest that a start waits for the disk of the inbox. */
const START_WAIT_MS = 1000;

/**
 * Makes the inbox if it is missing, on the runtime's own threads. Returns whether there is more to do: lines wait in
 * it, or root must give it to the owner of its folder.
 */
async function needsThread(path: string): Promise<boolean> {
  const status = await Deno.lstat(path).catch(() => undefined);
  if (status !== undefined) return status.size > 0;
  await Deno.mkdir(parentOf(path), { recursive: true, mode: 0o755 });
  if (Deno.uid() === 0 && (await Deno.stat(parentOf(path))).uid !== 0) return true;
  await Deno.writeFile(path, new Uint8Array(0), { createNew: true, mode: MODE });
  return false;
}

/** Writes the critical files for programs that may not, on another thread, one batch at a time. */
export class CriticalService {
  readonly #config: Config;
  readonly #loop: EventLoop;
  readonly #waiting: { socket: number; text: Uint8Array }[] = [];
  readonly #thread: CriticalThread;
  #isBusy = false;

  constructor(config: Config, loop: EventLoop) {
    this.#config = config;
    this.#loop = loop;
    this.#thread = new CriticalThread(config);
  }

  /** Makes the inbox for the times when no daemon runs, and takes in what came in the last of them. */
  async start(): Promise<void> {
    if (!this.#config.get("enable_critical")) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, START_WAIT_MS);
    needsThread(inboxPath(this.#config))
      .then((isNeeded) => isNeeded && !this.#isBusy ? this.#work() : undefined, () => {})
      .finally(resolve);
    await promise;
    clearTimeout(timer);
  }

  serve(client: Client): void {
    const { socket, peer, message, attachment } = client;
    if (!this.#config.get("enable_critical")) return refuse(client, Errno.ENOTSUP);
    if (this.#waiting.length >= MAX_WAITING) return refuse(client, Errno.EBUSY);
    const entry = entryOfFrame(receiveCriticalFrame(message, attachment), peer);
    if (entry === undefined) return refuse(client, Errno.EINVAL);
    close(attachment);
    this.#waiting.push({ socket, text: textOf(entry, maxTextBytes(this.#config)) });
    if (!this.#isBusy) this.#loop.track(this.#work());
  }

  async #work(): Promise<void> {
    this.#isBusy = true;
    do {
      const batch = this.#waiting.splice(0);
      const result = await this.#store(batch.map(({ text }) => text));
      for (const { socket } of batch) {
        write(socket, result < 0 ? encodeRefusal(Request.CRITICAL, result) : encodeAnswer(Request.CRITICAL));
        close(socket);
      }
    } while (this.#waiting.length > 0);
    this.#isBusy = false;
  }

  async #store(texts: Uint8Array[]): Promise<number> {
    const result = await this.#thread.store(texts);
    if (result < 0 && result !== -Errno.EAGAIN) {
      warn(
        `cannot write the critical files ${this.#config.get("critical_path")}.*: ${describeErrno(result)}`,
      );
    }
    return result;
  }
}
