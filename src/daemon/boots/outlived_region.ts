import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import type { Region } from "../../backends/zero_copy/region.ts";
import { earlierBootOf, forgetEarlierBoot } from "../../backends/zero_copy/region_boot.ts";
import { RegionEntries } from "../../backends/zero_copy/region_entries.ts";
import { RegionFile } from "../../backends/zero_copy/region_file.ts";
import type { Config } from "../../config/config.ts";
import { bufferId, CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { BLOCK_BYTES } from "../../protocol/native/region.ts";
import { Ring } from "../../store/ring.ts";
import { Clock } from "../../sys/clock.ts";
import type { Remains } from "./outlived_rings.ts";

/** For a ring's header and open chunk. */
const RING_SLACK_BYTES = 2 * 1024 * 1024;

function sentNs({ sentMonoSec, sentMonoNsec }: RawEntry): number {
  return sentMonoSec * NS_PER_SECOND + sentMonoNsec;
}

/** The entries that an earlier boot left in the zero-copy region. */
export class OutlivedRegion {
  readonly bootId: string;
  readonly #config: Config;
  readonly #region: Region;

  private constructor(config: Config, bootId: string, region: Region) {
    this.#config = config;
    this.bootId = bootId;
    this.#region = region;
  }

  /** Copies them at once, since this boot's writers are recycling their blocks. */
  static find(config: Config): OutlivedRegion | undefined {
    const file = RegionFile.open(config);
    if (typeof file === "number") return undefined;
    const earlier = earlierBootOf(file.region);
    file.close();
    return earlier && new OutlivedRegion(config, earlier.bootId, earlier.region);
  }

  /** Those that the boot's files lack. */
  remains(boot: SavedBoot): Remains {
    const rings = CORE_BUFFERS.map((buffer) => ({ buffer, ring: this.#ringOf(buffer, boot) }));
    return { bootId: this.bootId, rings, endedCleanly: undefined };
  }

  forget(): void {
    const file = RegionFile.open(this.#config);
    if (typeof file === "number") return;
    forgetEarlierBoot(file.region);
    file.close();
  }

  /** A writer can commit late, so only each thread's own entries are in order. */
  #ringOf(buffer: CoreBufferName, boot: SavedBoot): Ring {
    const keptUntilNs = new Map<number, number>();
    let keptFromNs: number | undefined;
    for (const entry of boot.entries(buffer)) {
      if (entry.pid === ABSENT) continue;
      keptFromNs ??= sentNs(entry);
      keptUntilNs.set(entry.tid, sentNs(entry));
    }
    const id = bufferId(buffer);
    const ring = Ring.create(
      new ArrayBuffer(this.#region.ticketsOf(id).length * BLOCK_BYTES + RING_SLACK_BYTES),
    );
    const { wallOffsetUs } = boot;
    const clock = new Clock();
    clock.setOffset(Math.floor((wallOffsetUs ?? 0) / 1e6), (wallOffsetUs ?? 0) % 1e6 * 1000);
    for (const entries = new RegionEntries(this.#region, id, "oldest"); entries.advance() === Step.ENTRY;) {
      const { entry } = entries;
      if (sentNs(entry) <= (keptUntilNs.get(entry.tid) ?? keptFromNs ?? -1)) continue;
      // The time of day is known only if that boot's daemon kept an entry.
      entry.stamps = Stamp.SENT_MONO | (wallOffsetUs === undefined ? 0 : Stamp.SENT_REAL);
      entry.deriveSentReal(clock);
      ring.append(entry);
    }
    return ring;
  }
}
