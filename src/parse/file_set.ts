import { type EntrySource, Step } from "../model/entry_source.ts";
import { DlogError } from "../model/errors.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { monotonicMs } from "../sys/clock.ts";
import type { Input } from "./input.ts";
import { SavedLog } from "./saved_log.ts";

/** A pipe may never end, so its count is also told once it has been quiet this long. */
const QUIET_MS = 1000;
const ROTATED = /^(.*?)(?:\.(\d{1,3}|1000))?(?:\.(?:gz|zst))?$/s;

/** Is told how many lines of a file were in no known layout. */
export type UnparsedListener = (file: string, lines: number) => void;

/** Groups paths such as `main`, `main.1` and `main.2.gz`, the oldest first. */
export function rotatedSets(paths: readonly string[]): string[][] {
  const parts = [...new Set(paths)].map((path) => {
    const [, stem, age = 0] = ROTATED.exec(path) ?? [];
    return { path, stem, age: Number(age) };
  });
  return [...Map.groupBy(parts, ({ stem }) => stem).values()]
    .map((set) => set.sort((first, second) => second.age - first.age).map(({ path }) => path));
}

/** The entries of one file after another. The first damage is thrown after the last file, so that it hides nothing. */
export class FileSet implements EntrySource {
  entry: RawEntry = new RawEntry();
  retryMs = Infinity;
  readonly #inputs: Input[];
  readonly #onUnparsed: UnparsedListener | undefined;
  #log: SavedLog | undefined;
  #failure: DlogError | undefined;
  #toldLines = 0;
  #tellAtMs = Infinity;

  constructor(inputs: Input[], onUnparsed: UnparsedListener | undefined) {
    this.#inputs = inputs;
    this.#onUnparsed = onUnparsed;
  }

  get fd(): number {
    return this.#log?.fd ?? -1;
  }

  advance(): Step {
    const log = this.#log;
    if (log === undefined) return this.#openNext();
    try {
      const step = log.advance();
      if (step === Step.WAIT) this.#wait(log);
      else this.#tellAtMs = Infinity;
      if (step !== Step.END) return step;
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
      this.#failure ??= error;
    }
    this.#closeLog();
    return Step.BUSY;
  }

  close(): void {
    this.#closeLog();
    for (const input of this.#inputs.splice(0)) input.close();
  }

  #openNext(): Step {
    const input = this.#inputs.shift();
    if (input === undefined && this.#failure !== undefined) throw this.#failure;
    if (input === undefined) return Step.END;
    this.#log = new SavedLog(input, Date.now() / 1000);
    this.entry = this.#log.entry;
    this.#toldLines = 0;
    return Step.BUSY;
  }

  #wait(log: SavedLog): void {
    const nowMs = monotonicMs();
    if (nowMs >= this.#tellAtMs) this.#tell(log);
    this.#tellAtMs = log.unparsedLines > this.#toldLines
      ? Math.min(this.#tellAtMs, nowMs + QUIET_MS)
      : Infinity;
    this.retryMs = Math.min(log.retryMs, this.#tellAtMs - nowMs);
  }

  #tell({ name, unparsedLines }: SavedLog): void {
    if (unparsedLines > this.#toldLines) this.#onUnparsed?.(name, unparsedLines - this.#toldLines);
    this.#toldLines = unparsedLines;
  }

  #closeLog(): void {
    if (this.#log === undefined) return;
    this.#tell(this.#log);
    this.#log.close();
    this.#log = undefined;
  }
}
