import { entryOfFrame, receiveCriticalFrame } from "../../backends/pipe/critical_request.ts";
import type { Config } from "../../config/config.ts";
import { appendToFiles } from "../../critical/files.ts";
import { maxTextBytes } from "../../critical/inbox.ts";
import { textOf } from "../../critical/text.ts";
import { Update } from "../../critical/update.ts";
import { encodeAnswer, encodeRefusal, Request } from "../../protocol/native/messages.ts";
import { syncFileInBackground } from "../../sys/durable_file.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import { type Client, refuse } from "../loop/requests.ts";

/** Clients that wait for the sync in progress. Any more are refused, and use the inbox. */
const MAX_WAITING = 16;
/** Others hold the lock only while they append. */
const LOCK_WAIT_MS = 10;

/** Writes the critical files for programs that may not. It syncs on another thread, one batch at a time. */
export class CriticalService {
  readonly #config: Config;
  readonly #loop: EventLoop;
  readonly #waiting: { socket: number; text: Uint8Array }[] = [];
  #isBusy = false;

  constructor(config: Config, loop: EventLoop) {
    this.#config = config;
    this.#loop = loop;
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
    const update = new Update();
    let result = appendToFiles(this.#config, texts, LOCK_WAIT_MS, update);
    for (const fd of update.unsynced) result ||= await syncFileInBackground(fd);
    update.end(result === 0);
    if (result < 0 && result !== -Errno.EAGAIN) {
      warn(
        `cannot write the critical files ${this.#config.get("critical_path")}.*: ${describeErrno(result)}`,
      );
    }
    return result;
  }
}
