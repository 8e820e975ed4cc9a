import type { Config } from "../../config/config.ts";
import { bufferId, type CoreBufferName } from "../../model/buffer.ts";
import type { EntrySource } from "../../model/entry_source.ts";
import { Stamp } from "../../model/timestamp.ts";
import { close, Open } from "../../sys/fd.ts";
import { ioctl } from "../../sys/ioctl.ts";
import type { BackendReader, BufferUsage, Start } from "../backend.ts";
import { checkDevice, deviceOwner, devicePath, LoggerIoctl, openDevice } from "./device.ts";
import { LoggerSource } from "./source.ts";

/** The core buffers in the kernel's logger devices. */
export class LoggerReader implements BackendReader {
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
  }

  alias(buffer: CoreBufferName): CoreBufferName {
    return deviceOwner(this.#config, buffer);
  }

  stamps(): number {
    return Stamp.SENT_REAL;
  }

  open(buffer: CoreBufferName, start: Start): EntrySource {
    return new LoggerSource(devicePath(this.#config, buffer), bufferId(buffer), start);
  }

  clear(buffer: CoreBufferName): void {
    this.#ask(buffer, Open.WRITE, LoggerIoctl.FLUSH_LOG);
  }

  usage(buffer: CoreBufferName): BufferUsage {
    return {
      capacityBytes: this.#ask(buffer, Open.READ, LoggerIoctl.GET_LOG_BUF_SIZE),
      usedBytes: this.#ask(buffer, Open.READ, LoggerIoctl.GET_LOG_LEN),
    };
  }

  #ask(buffer: CoreBufferName, mode: typeof Open.READ | typeof Open.WRITE, request: number): number {
    const path = devicePath(this.#config, buffer);
    const fd = checkDevice(openDevice(path, mode), path);
    const answer = ioctl(fd, request);
    close(fd);
    return checkDevice(answer, path);
  }
}
