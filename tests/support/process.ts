import { Buffer } from "node:buffer";
import { PATIENCE_MS, until } from "./until.ts";

export interface SpawnOptions {
  env?: Record<string, string>;
  cwd?: string;
  /** Runs as this user, with the same number as its group. It needs root. */
  uid?: number;
  /** Given on stdin, which is then closed. Without it, stdin stays open for `write`. */
  input?: string | Uint8Array;
  /** Leaves stdout unread until `readStdout`, as a stalled consumer would. */
  holdStdout?: boolean;
}

export const NOBODY = 65534;

/** A child process whose output is collected as it comes. */
export class Process {
  readonly child: Deno.ChildProcess;
  readonly pid: number;
  status: Deno.CommandStatus | undefined;
  readonly #chunks = { stdout: [] as Uint8Array[], stderr: [] as Uint8Array[] };
  readonly #stdin: WritableStreamDefaultWriter<Uint8Array>;
  readonly #pending: Promise<unknown>[] = [];

  constructor(program: string, args: string[], { env = {}, cwd, uid, input, holdStdout }: SpawnOptions = {}) {
    const identity = uid === undefined ? {} : { uid, gid: uid };
    const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.child = new Deno.Command(program, { args, env, ...cwd ? { cwd } : {}, ...identity, ...streams })
      .spawn();
    this.pid = this.child.pid;
    this.#stdin = this.child.stdin.getWriter();
    this.#pending.push(this.child.status.then((status) => this.status = status), this.#collect("stderr"));
    if (!holdStdout) this.readStdout();
    if (input !== undefined) {
      this.#pending.push(this.write(input).catch(() => {}).then(() => this.closeStdin()));
    }
  }

  get bytes() {
    return Buffer.concat(this.#chunks.stdout);
  }

  get stdout() {
    return this.bytes.toString();
  }

  get stderr() {
    return Buffer.concat(this.#chunks.stderr).toString();
  }

  /** The complete lines of stdout so far. */
  get lines() {
    return this.stdout.split("\n").slice(0, -1);
  }

  get code() {
    return this.status?.code;
  }

  readStdout() {
    this.#pending.push(this.#collect("stdout"));
  }

  write(data: string | Uint8Array) {
    return this.#stdin.write(typeof data === "string" ? new TextEncoder().encode(data) : data);
  }

  closeStdin() {
    return this.#stdin.close().catch(() => {});
  }

  signal(signal: Deno.Signal) {
    try {
      this.child.kill(signal);
    } catch { /* It has ended already. */ }
  }

  /** SIGSTOP, and waits until the kernel has acted on it. */
  async pause() {
    this.signal("SIGSTOP");
    await until("the process to stop", () => /\) T /.test(Deno.readTextFileSync(`/proc/${this.pid}/stat`)));
  }

  untilOutput(text: string, stream: "stdout" | "stderr" = "stdout") {
    return until(
      () => `'${text}' in:\n${this.stdout.slice(-2000)}${this.stderr}`,
      () => this[stream].includes(text),
    );
  }

  /** Waits for the exit and all output. */
  async finished(patienceMs = PATIENCE_MS) {
    const timer = setTimeout(() => this.signal("SIGKILL"), patienceMs);
    await Promise.all(this.#pending);
    clearTimeout(timer);
    await this.closeStdin();
    if (!this.child.stdout.locked) await this.child.stdout.cancel();
    return this;
  }

  stop(signal: Deno.Signal = "SIGTERM") {
    this.signal(signal);
    return this.finished();
  }

  async #collect(stream: "stdout" | "stderr") {
    for await (const chunk of this.child[stream]) this.#chunks[stream].push(chunk);
  }
}

/** Runs a program to its end, with empty stdin unless there is input. */
export function run(program: string, args: string[], options: SpawnOptions = {}) {
  return new Process(program, args, { input: "", ...options }).finished();
}
