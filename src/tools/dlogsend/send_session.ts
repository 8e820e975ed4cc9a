import { writeError } from "../../backends/writers.ts";
import { loadConfig } from "../../config/config.ts";
import { sendCritical } from "../../critical/mod.ts";
import { Sender } from "../../libdlog/sender.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { DlogError } from "../../model/errors.ts";
import type { Text } from "../../model/utf8.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "../shared/tool.ts";

/** How long a daemon may take no bytes before it counts as stopped and not merely busy. */
const PATIENCE_MS = 5000;

/** Failures of one kind: how many, and the last one's errno. */
class Failures {
  count = 0;
  errno = 0;

  /** Counts the result if it is a failure, and returns it. */
  note(result: number): number {
    if (result >= 0) return result;
    this.count++;
    this.errno = result;
    return result;
  }
}

interface SendOptions {
  critical: boolean;
  secure: boolean;
  api: "dotnet_api" | "native_api" | undefined;
}

/** One run of dlogsend: it sends entries, and keeps count of what became of them. */
export class SendSession {
  total = 0;
  readonly #config = loadConfig();
  readonly #startMs = monotonicMs();
  readonly #sender: Sender;
  readonly #buffer: CoreBufferName;
  readonly #isCritical: boolean;
  readonly #isWithheld: boolean;
  readonly #inLog = new Failures();
  readonly #onDisk = new Failures();
  #filtered = 0;

  /** Throws if logging is disabled, unless the entries have the critical files to go to. */
  constructor(buffer: CoreBufferName, { critical, secure, api }: SendOptions) {
    const config = this.#config;
    this.#sender = new Sender(config, { timeoutMs: Math.max(PATIENCE_MS, config.get("write_timeout_ms")) });
    this.#buffer = buffer;
    this.#isCritical = critical && config.get("enable_critical");
    this.#isWithheld = (secure && !config.get("enable_secure_logs")) ||
      (api !== undefined && !config.get(`enable_${api}`));
    if (!this.#isCritical) this.#sender.checkEnabled(buffer);
  }

  send(priority: number, tag: Text, message: Text): void {
    this.total++;
    const result = this.#isWithheld
      ? 0
      : this.#isCritical
      ? this.#sendCritical(priority, tag, message)
      : this.#log(priority, tag, message);
    if (result === 0) this.#filtered++;
  }

  finish(): void {
    this.#sender.finish();
  }

  statistics(): string {
    const seconds = (monotonicMs() - this.#startMs) / 1000;
    const lost = (this.#isCritical ? this.#onDisk : this.#inLog).count;
    const filtered = this.#filtered > 0 ? `, ${this.#filtered} filtered out` : "";
    const pace = `in ${seconds.toFixed(3)} s (${Math.round(this.total / seconds)} per second)`;
    return `${this.total - lost - this.#filtered} sent, ${lost} lost${filtered}, ${pace}\n`;
  }

  /** Throws if an entry was lost. One that is in the critical files is not, and gets only a warning. */
  reportFailures(): void {
    const some = ({ count }: Failures): string => `${count} of ${this.total} entries`;
    if (this.#onDisk.count > 0) {
      const { errno } = this.#onDisk;
      const remedy = errno === -Errno.EACCES
        ? "start dlog_logger, or set critical_path"
        : "check critical_path and its disk";
      const files = `${this.#config.get("critical_path")}.*`;
      throw new DlogError(
        "failed",
        `${some(this.#onDisk)} did not reach ${files}: ${describeErrno(errno)}; ${remedy}`,
      );
    }
    if (this.#inLog.count === 0) return;
    const { code, message } = writeError(this.#config, this.#buffer, this.#inLog.errno);
    if (!this.#isCritical) throw new DlogError(code, `${some(this.#inLog)} lost: ${message}`);
    warn("dlogsend", `${some(this.#inLog)} went to the critical files only: ${message}`);
  }

  #log(priority: number, tag: Text, message: Text): number {
    return this.#inLog.note(this.#sender.send(this.#buffer, priority, tag, message));
  }

  #sendCritical(priority: number, tag: Text, message: Text): number {
    const log = (): number => this.#log(priority, tag, message);
    return this.#onDisk.note(sendCritical(this.#config, this.#buffer, priority, tag, message, log));
  }
}
