import type { Config } from "../../config/config.ts";
import { bufferId, type BufferName } from "../../model/buffer.ts";
import type { EntrySource } from "../../model/entry_source.ts";
import { Stamp } from "../../model/timestamp.ts";
import { BlockWord, usedBytes } from "../../protocol/native/region.ts";
import type { BackendReader, BufferUsage, Start } from "../backend.ts";
import { RegionFile } from "./region_file.ts";
import { ZeroCopySource } from "./source.ts";

/** The core buffers in the shared region. Each has blocks of its own, from the one supply. */
export class ZeroCopyReader implements BackendReader {
  readonly #config: Config;

  constructor(config: Config) {
    this.#config = config;
  }

  alias(buffer: BufferName): BufferName {
    return buffer;
  }

  stamps(): number {
    return Stamp.SENT_MONO;
  }

  open(buffer: BufferName, start: Start): EntrySource {
    return new ZeroCopySource(this.#config, bufferId(buffer), start);
  }

  clear(buffer: BufferName): void {
    const file = RegionFile.require(this.#config);
    file.region.clear(bufferId(buffer));
    file.close();
  }

  usage(buffer: BufferName): BufferUsage {
    const file = RegionFile.require(this.#config);
    const { region } = file;
    const usage = { capacityBytes: region.bytes.length, usedBytes: 0 };
    for (const ticket of region.ticketsOf(bufferId(buffer))) {
      usage.usedBytes += usedBytes(region.words[region.blockAt(ticket) + BlockWord.STATE]!);
    }
    file.close();
    return usage;
  }
}
