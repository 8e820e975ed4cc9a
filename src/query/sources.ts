import type { PlacedSource } from "../backends/backend.ts";
import { openPlaced, placeKind } from "../backends/placed.ts";
import { openReader } from "../backends/readers.ts";
import type { Config } from "../config/config.ts";
import type { BufferName } from "../model/buffer.ts";
import type { EntrySource } from "../model/entry_source.ts";
import { openSavedLogs } from "../parse/open.ts";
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
      this.files = openSavedLogs([query.file].flat(), query.onUnparsed).map((log) =>
        new DeferredFailure(log)
      );
      this.all.push(...this.files);
      return;
    }
    const start = query.position === undefined ? undefined : parsePosition(query.position);
    this.#start = start;
    const backend = openReader(config);
    try {
      forEachBuffer(backend, query.buffers, (buffer) => {
        const stamps = backend.stamps(buffer);
        if (start !== undefined) this.#resume(config, buffer, start);
        else this.all.push(backend.open(buffer, query.mode === "monitor" ? "next" : "oldest"));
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

  #resume(config: Config, buffer: BufferName, start: Position): void {
    const kind = placeKind(config, buffer);
    const source = openPlaced(config, buffer, start.get(`${buffer}.${kind}`));
    this.#placed.set(source, { buffer, kind, source });
    this.all.push(source);
  }
}
