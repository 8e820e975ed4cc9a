// Boots' files that are named like saved logs, as when they were copied from another device.
import { bootsAt } from "../backends/boots/folder.ts";
import { chooseBoot, findBoots } from "../backends/boots/list.ts";
import { BootReader } from "../backends/boots/reader.ts";
import type { Config } from "../config/config.ts";
import { type EntrySource, Step } from "../model/entry_source.ts";
import { usageError } from "../model/errors.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { defaultOrder } from "./buffers.ts";
import { MergedEntries } from "./merge.ts";

/** Every buffer of one boot after another's, since the clocks of two boots cannot be compared. */
class BootSequence implements EntrySource {
  entry: RawEntry = new RawEntry();
  readonly fd: number = -1;
  readonly retryMs: number = Infinity;
  readonly #config: Config;
  readonly #boots: (() => BootReader)[];
  #merged: MergedEntries | undefined;

  constructor(config: Config, boots: (() => BootReader)[]) {
    this.#config = config;
    this.#boots = boots;
  }

  advance(): Step {
    const step = this.#merged?.advance() ?? Step.END;
    if (step === Step.ENTRY && this.#merged !== undefined) this.entry = this.#merged.entry;
    if (step !== Step.END) return step === Step.ENTRY ? step : Step.BUSY;
    const boot = this.#boots.shift()?.();
    if (boot === undefined) return Step.END;
    // A file with nothing left of it still has a notice to give.
    const buffers = boot.buffers.length > 0 ? boot.buffers : ["main" as const];
    const stamps = buffers.map((buffer) => boot.stamps(buffer));
    const order = stamps.every((has) => has & Stamp.RECV_MONO)
      ? Stamp.RECV_MONO
      : defaultOrder(this.#config, stamps);
    this.#merged = new MergedEntries(buffers.map((buffer) => boot.open(buffer)), order);
    return Step.BUSY;
  }

  close(): void {}
}

/** A source for the boots among the paths, if there are any, and the other paths. `wanted` chooses one in a folder. */
export function openBootCopies(
  config: Config,
  paths: readonly string[],
  wanted: number | string | undefined,
): { sources: EntrySource[]; others: string[] } {
  const { folder = [], file = [], other = [] } = Object.groupBy(paths, (path) => bootsAt(path) ?? "other");
  if (wanted !== undefined && (folder.length !== 1 || paths.length > 1)) {
    throw usageError("a boot can be chosen only in a copy of the whole folder of boots");
  }
  const inFolders = folder.flatMap((path) =>
    wanted === undefined ? findBoots(config, path) : chooseBoot(config, wanted, path) ?? []
  );
  // The files of one boot differ only in their last number.
  const inFiles = Map.groupBy(file.toSorted(), (path) => path.replace(/-\d+\.dlog$/, "")).values();
  const boots = [
    ...inFolders.map(({ paths, isRunning }) => () => new BootReader(paths, !isRunning)),
    ...inFiles.map((paths) => () => new BootReader(paths, false)),
  ];
  return { sources: boots.length === 0 ? [] : [new BootSequence(config, boots)], others: other };
}
