import type { Config } from "../../config/config.ts";
import type { BufferName } from "../../model/buffer.ts";
import type { EntrySource } from "../../model/entry_source.ts";
import { Stamp } from "../../model/timestamp.ts";
import { Request } from "../../protocol/native/messages.ts";
import { close } from "../../sys/fd.ts";
import type { BackendReader, BufferUsage, Start } from "../backend.ts";
import { ask } from "./control.ts";
import { PipeSource } from "./source.ts";

/** The time of sending that a buffer's writers do not give. */
const MISSING_STAMPS: Partial<Record<BufferName, number>> = {
  kmsg: Stamp.SENT_REAL,
  syslog: Stamp.SENT_MONO,
};

/** The buffers that the daemon keeps, through their control sockets. */
export class PipeReader implements BackendReader {
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
  }

  alias(buffer: BufferName): BufferName {
    return buffer;
  }

  stamps(buffer: BufferName): number {
    return Stamp.ALL & ~(MISSING_STAMPS[buffer] ?? 0);
  }

  open(buffer: BufferName, start: Start): EntrySource {
    return new PipeSource(this.#config, buffer, start);
  }

  clear(buffer: BufferName): void {
    close(ask(this.#config, buffer, Request.CLEAR).socket);
  }

  /** The size holds until the daemon restarts. */
  resize(buffer: BufferName, sizeBytes: number): void {
    close(ask(this.#config, buffer, Request.RESIZE, [sizeBytes]).socket);
  }

  usage(buffer: BufferName): BufferUsage {
    const { socket, numbers: [capacityBytes = 0, usedBytes = 0, entries = 0] } = ask(
      this.#config,
      buffer,
      Request.USAGE,
    );
    close(socket);
    return { capacityBytes, usedBytes, entries };
  }
}
