import type { Config } from "../../config/config.ts";
import { KmsgDecoder, MAX_KMSG_LINE_BYTES } from "../../protocol/kmsg.ts";
import { currentInstant } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open, read } from "../../sys/fd.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import { Ready } from "../../sys/poll.ts";
import { describeErrno } from "../../sys/system_error.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { readStateFile, writeStateFile } from "../loop/state_file.ts";

/** Each read gives one record. */
const MAX_READS_PER_TURN = 512;
/** For what the kernel holds when the daemon starts or stops. */
const MAX_BACKLOG_READS = 65_536;
const BOOT_ID_PATH = "/proc/sys/kernel/random/boot_id";

function openDevice(path: string): number {
  return open(path, Open.READ | Open.NONBLOCK);
}

/** Copies the kernel's log into a buffer. The ring keeps the sequence number along with the entries. */
class KernelLog implements Feature {
  readonly #loop: EventLoop;
  readonly #buffer: LogBuffer;
  readonly #path: string;
  readonly #decoder: KmsgDecoder;
  readonly #input = new Uint8Array(MAX_KMSG_LINE_BYTES);
  #fd: number;

  constructor(loop: EventLoop, buffer: LogBuffer, path: string, fd: number) {
    this.#loop = loop;
    this.#buffer = buffer;
    this.#path = path;
    this.#fd = fd;
    this.#decoder = new KmsgDecoder(buffer.ring.sourcePosition, currentInstant, (entry, nextSequence) => {
      buffer.append(entry);
      buffer.ring.sourcePosition = nextSequence;
    });
    this.#drain(MAX_BACKLOG_READS);
    this.#watch();
  }

  stop(): void {
    if (this.#fd >= 0) this.#drain(MAX_BACKLOG_READS);
    this.#replace(-1);
  }

  #watch(): void {
    const result = this.#loop.watch(this.#fd, Ready.READ, () => this.#onReadable());
    if (result < 0) this.#giveUp(result === -Errno.EPERM ? "it is not a device" : describeErrno(result));
  }

  #onReadable(): void {
    const result = this.#drain(MAX_READS_PER_TURN);
    if (result > 0 || result === -Errno.EAGAIN) return this.#loop.sawInput(result > 0);
    const status = fileStatus(this.#fd);
    if (typeof status === "number" || status.type !== FileType.FIFO) {
      return this.#giveUp(result === 0 ? "it has ended" : describeErrno(result));
    }
    // A FIFO that relays the kernel's log stays readable once its writer has left, unless it is opened anew.
    this.#replace(openDevice(this.#path));
    this.#watch();
  }

  /** Returns the last read's result, which is positive if there may be more. */
  #drain(maxReads: number): number {
    let result = 1;
    for (let reads = 0; reads < maxReads && result > 0; reads++) {
      result = read(this.#fd, this.#input);
      if (result > 0) this.#decoder.push(this.#input.subarray(0, result));
      if (result !== -Errno.EPIPE) continue;
      this.#decoder.noteOverrun();
      result = 1;
    }
    this.#decoder.flush();
    this.#buffer.commit();
    return result;
  }

  #giveUp(reason: string): void {
    warn(`no more kernel messages are collected from ${this.#path}: ${reason}; check kmsg_device`);
    this.#replace(-1);
  }

  #replace(fd: number): void {
    this.#loop.unwatch(this.#fd);
    close(this.#fd);
    this.#fd = fd;
  }
}

/** Sequence numbers start again at each boot, and a runtime folder that is not a tmpfs outlives one. */
function forgetOtherBoot(buffer: LogBuffer, statePath: string): void {
  const bootId = readStateFile(BOOT_ID_PATH);
  if (bootId === undefined || bootId === readStateFile(statePath)) return;
  buffer.ring.sourcePosition = 0;
  buffer.commit();
  writeStateFile(statePath, bootId);
}

interface KmsgParts {
  config: Config;
  runtimeDir: string;
  loop: EventLoop;
  buffers: Buffers;
}

export function startKmsg({ config, runtimeDir, loop, buffers }: KmsgParts): Feature | undefined {
  if (!config.get("handle_kmsg")) return undefined;
  const path = config.get("kmsg_device");
  const fd = openDevice(path);
  if (fd < 0) {
    const remedy = fd === -Errno.EPERM ? "grant CAP_SYSLOG" : "check kmsg_device";
    warn(
      `kernel messages are not collected: cannot open ${path}: ${
        describeErrno(fd)
      }; ${remedy}, or set handle_kmsg=0`,
    );
    return undefined;
  }
  const buffer = buffers.open("kmsg");
  forgetOtherBoot(buffer, `${runtimeDir}/kmsg.boot_id`);
  return new KernelLog(loop, buffer, path, fd);
}
