// Adds to an earlier boot's files what its daemon could not: rings and a region that outlived it, and pstore.
import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import { detectBackend } from "../../backends/detect.ts";
import type { Config } from "../../config/config.ts";
import { bufferId, type BufferName } from "../../model/buffer.ts";
import { Ring } from "../../store/ring.ts";
import type { Access } from "./access.ts";
import type { Archive } from "./archive.ts";
import { lastWords, readPstore } from "./last_words.ts";
import { OutlivedRegion } from "./outlived_region.ts";
import type { Remains } from "./outlived_rings.ts";
import { Series } from "./series.ts";

/** More than pstore's records come to when they are compressed. */
const LAST_WORDS_RING_BYTES = 4 * 1024 * 1024;
const SEEN_RECORDS = "pstore.seen";

export interface EarlierBootParts {
  config: Config;
  archive: Archive;
  runningId: string;
  accessTo(buffer: BufferName): Access;
}

/** Each step can be repeated after a failure, since it adds only what the boot's files lack. */
export class EarlierBoot {
  readonly #parts: EarlierBootParts;
  #rings: Remains | undefined;
  #region: OutlivedRegion | undefined;

  constructor(parts: EarlierBootParts, rings: Remains | undefined) {
    this.#parts = parts;
    this.#rings = rings;
    this.#region = detectBackend(parts.config) === "zero-copy"
      ? OutlivedRegion.find(parts.config)
      : undefined;
  }

  get hasRemains(): boolean {
    return this.#rings !== undefined || this.#region !== undefined;
  }

  async file(): Promise<void> {
    const { config } = this.#parts;
    if (this.#rings !== undefined) await this.#add(this.#rings, await this.#load(this.#rings.bootId));
    this.#rings = undefined;
    if (this.#region !== undefined) {
      const boot = await this.#load(this.#region.bootId);
      await this.#add(this.#region.remains(boot), boot);
      this.#region.forget();
      this.#region = undefined;
    }
    if (config.get("handle_kmsg")) await this.#filePstore(config.get("pstore_paths").split(":"));
  }

  async #filePstore(folders: string[]): Promise<void> {
    const { archive, runningId } = this.#parts;
    const records = await readPstore(folders);
    if (records.size === 0) return;
    const seenPath = `${archive.folder}/${SEEN_RECORDS}`;
    const seen = (await Deno.readTextFile(seenPath).catch(() => "")).split("\n");
    const unseen = [...records].filter(([digest]) => !seen.includes(digest)).map(([, bytes]) => bytes);
    if (unseen.length === 0) return;
    const bootId = (await archive.list()).findLast(({ bootId }) => bootId !== runningId)?.bootId;
    if (bootId !== undefined) {
      const boot = await this.#load(bootId);
      const { entries, isPanic } = lastWords(unseen, boot);
      const ring = Ring.create(new ArrayBuffer(LAST_WORDS_RING_BYTES));
      for (const entry of entries) ring.append(entry);
      await this.#add({
        bootId,
        rings: [{ buffer: "kmsg", ring }],
        endedCleanly: isPanic ? false : undefined,
      }, boot);
    }
    await archive.makeFolder();
    await Deno.writeTextFile(seenPath, [...records.keys(), ""].join("\n"), { mode: 0o600 });
  }

  async #load(bootId: string): Promise<SavedBoot> {
    const { archive } = this.#parts;
    return archive.load((await archive.list()).filter((part) => part.bootId === bootId));
  }

  async #add({ bootId, rings, endedCleanly }: Remains, boot: SavedBoot): Promise<void> {
    const { archive, accessTo } = this.#parts;
    const ends = boot.ringEnds;
    const recorded = rings.map(({ buffer, ring }) => ({
      buffer: { id: bufferId(buffer), ring },
      position: ends.get(ring.id) ?? 0,
      access: accessTo(buffer),
    }));
    for (const series of Series.byAccess(archive, bootId, recorded).filter(({ isBehind }) => isBehind)) {
      try {
        while (series.isBehind) {
          series.collect("all", archive.budget.fileBytes);
          if (!series.isBehind && (endedCleanly ?? boot.endedCleanly)) series.markEnd();
          await series.write();
        }
      } finally {
        await series.close();
      }
    }
  }
}
