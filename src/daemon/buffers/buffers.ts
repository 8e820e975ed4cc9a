import { detectBackend } from "../../backends/detect.ts";
import type { Config } from "../../config/config.ts";
import { type BufferName, CORE_BUFFERS } from "../../model/buffer.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import { LogBuffer } from "./log_buffer.ts";

/** The buffers that the daemon keeps. On the pipe backend the core four are always among them. */
export class Buffers {
  readonly #config: Config;
  readonly #runtimeDir: string;
  readonly #loop: EventLoop;
  readonly #open = new Map<BufferName, LogBuffer>();

  constructor(config: Config, runtimeDir: string, loop: EventLoop) {
    this.#config = config;
    this.#runtimeDir = runtimeDir;
    this.#loop = loop;
    for (const name of detectBackend(config) === "pipe" ? CORE_BUFFERS : []) this.open(name);
  }

  /** In the order of opening. */
  get all(): LogBuffer[] {
    return [...this.#open.values()];
  }

  /** Nothing if no part of the daemon fills that buffer. */
  get(name: BufferName): LogBuffer | undefined {
    return this.#open.get(name);
  }

  /** A buffer, adopted or made at first use. */
  open(name: BufferName): LogBuffer {
    const buffer = this.#open.get(name) ??
      new LogBuffer(name, this.#runtimeDir, this.#config.get(`${name}_size`), this.#loop);
    this.#open.set(name, buffer);
    return buffer;
  }
}
