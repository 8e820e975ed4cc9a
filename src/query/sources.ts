import type { PlacedSource } from "../backends/backend.ts";
import { BootReader } from "../backends/boots/reader.ts";
import { openPlaced, placeKind } from "../backends/placed.ts";
import { openReader } from "../backends/readers.ts";
import type { Config } from "../config/config.ts";
import type { BufferName } from "../model/buffer.ts";
import type { EntrySource } from "../model/entry_source.ts";
import { openSavedLogs } from "../parse/open.ts";
import { openBootCopies } from "./boot_copies.ts";
import { forEachBuffer } from "./buffers.ts";
import { DeferredFailure } from "./deferred_failure.ts";
import type { MergedEntries } from "./merge.ts";
import { formatPosition, parsePosition, type Position } from "./position.ts";
import type { Query } from "./query.ts";

/** What a query reads: saved logs, or a source for each buffer. */
export class Sources {
  readonly all: EntrySource[] = [];
  /** Each buffer's stamps. */
  readonly stamps: number[] = [];
  readonly files: DeferredFailure[] = [];
  readonly #placed = new Map<
    EntrySource | undefined,
    { buffer: BufferName; kind: string; source: PlacedSource }
  >();
  readonly #start: Position | undefined;
  #isClosed = false;

  constructor(config: Config, query: Query) {
    if (query.file !== undefined) {
      const { sources, others } = openBootCopies(config, [query.file].flat(), query.boot);
      this.files = [...sources, ...openSavedLogs(others, query.onUnparsed)].map((log) =>
        new DeferredFailure(log)
      );
      this.all.push(...this.files);
      return;
    }
    const start = query.position === undefined ? undefined : parsePosition(query.position);
    this.#start = start;
    const boot = query.boot === undefined ? undefined : BootReader.open(config, query.boot);
    const backend = openReader(config);
    try {
      forEachBuffer(boot ?? backend, query.buffers, (buffer) => {
        const stamps = (boot ?? backend).stamps(buffer);
        if (start !== undefined) this.#resume(config, buffer, start, boot);
        else {this.all.push(
            boot?.open(buffer) ?? backend.open(buffer, query.mode === "monitor" ? "next" : "oldest"),
          );}
        this.stamps.push(stamps);
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The same source, if it keeps its place. */
  placed(source: EntrySource | undefined): PlacedSource | undefined {
    return this.#placed.get(source)?.source;
  }

  /** The position after what a merge of {@link all} has passed on. Buffers that are not read keep their places. */
  position(merged: MergedEntries): string {
    const position = new Map(this.#start);
    for (const [index, { buffer, kind, source }] of [...this.#placed.values()].entries()) {
      position.set(`${buffer}.${kind}`, source.place(!merged.holdsEntryOf(index)));
    }
    return formatPosition(position);
  }

  close(): void {
    for (const source of this.#isClosed ? [] : this.all) source.close();
    this.#isClosed = true;
  }

  #resume(config: Config, buffer: BufferName, start: Position, boot: BootReader | undefined): void {
    const kind = boot === undefined ? placeKind(config, buffer) : "pipe";
    const place = start.get(`${buffer}.${kind}`);
    const source = boot?.open(buffer, place) ?? openPlaced(config, buffer, place);
    this.#placed.set(source, { buffer, kind, source });
    this.all.push(source);
  }
}
