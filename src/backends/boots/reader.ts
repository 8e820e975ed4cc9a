import type { Config } from "../../config/config.ts";
import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { DlogError } from "../../model/errors.ts";
import { Errno } from "../../sys/errno.ts";
import type { Place, PlacedSource } from "../backend.ts";
import { PipeSource } from "../pipe/source.ts";
import { loadBoot, readError } from "./folder.ts";
import { chooseBoot } from "./list.ts";
import type { SavedBoot } from "./saved_boot.ts";
import { BootSource } from "./source.ts";

/** Reads one boot's buffers. Their places are those of the daemon's rings, on every backend. */
export class BootReader {
  readonly #boot: SavedBoot;
  readonly #denied: string | undefined;
  readonly #isComplete: boolean;
  readonly #live: Config | undefined;
  #hasToldOfEnd = false;

  /** `isComplete` says that the boot is over and these are its last files. With `live`, reading goes on in the daemon. */
  constructor(paths: readonly string[], isComplete: boolean, live?: Config) {
    ({ boot: this.#boot, denied: this.#denied } = loadBoot(paths));
    this.#isComplete = isComplete;
    this.#live = live;
  }

  /** The boot with an offset or an id. Nothing for the running boot if it has no files: it is then only the live log. */
  static open(config: Config, wanted: number | string): BootReader | undefined {
    const boot = chooseBoot(config, wanted);
    return boot && new BootReader(boot.paths, !boot.isRunning, boot.isRunning ? config : undefined);
  }

  /** Those that were kept, and that the caller may read. */
  get buffers(): BufferName[] {
    return this.#boot.buffers;
  }

  /** A core buffer is missing where it shared a logger device with main. */
  alias(buffer: BufferName): BufferName {
    return isCoreBuffer(buffer) && this.#denied === undefined && !this.buffers.includes(buffer)
      ? "main"
      : buffer;
  }

  stamps(buffer: BufferName): number {
    return this.#boot.stamps(buffer);
  }

  /** From `place` if that is in this boot, else from the oldest entry. The first source also tells what the boot lacks. */
  open(buffer: BufferName, place?: Place): PlacedSource {
    const live = this.#live;
    if (!this.buffers.includes(buffer) && this.#denied !== undefined) {
      throw readError(-Errno.EACCES, this.#denied);
    }
    if (!this.buffers.includes(buffer) && !isCoreBuffer(buffer)) {
      throw new DlogError(
        "no-such-buffer",
        `that boot has no ${buffer} buffer; -b all reads those that it has`,
      );
    }
    const notices = this.#hasToldOfEnd ? [] : this.#boot.endNotices(buffer, this.#isComplete);
    this.#hasToldOfEnd = true;
    return new BootSource(this.#boot.open(buffer, place), notices, live && liveOpener(live, buffer));
  }
}

/** Made outside the reader, so that a follower does not keep the files in memory through it. */
function liveOpener(config: Config, buffer: BufferName): (place: Place) => PlacedSource {
  return (place) => new PipeSource(config, buffer, place);
}
