import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import { DEFAULT_BUFFERS, isCoreBuffer } from "../model/buffer.ts";
import { DlogError } from "../model/errors.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { termsOf } from "./language/expression.ts";
import type { ToolQuery } from "./query.ts";
import { type EntryTest, expressionOf } from "./select.ts";

/** Watches what a test is asked, to tell when a query wants programs' names from a log that has none. */
export class NameCheck implements EntryTest {
  readonly #test: EntryTest;
  readonly #reason: string;
  #sawEntry = false;
  #sawName = false;

  private constructor(test: EntryTest, reason: string) {
    this.#test = test;
    this.#reason = reason;
  }

  /** Nothing if the query needs no names. It throws if the query has `names` and the backend cannot know them. */
  static of(config: Config, query: ToolQuery, test: EntryTest): NameCheck | undefined {
    const expression = expressionOf(query);
    const terms = expression === undefined ? [] : termsOf(expression);
    if (!terms.some(({ term }) => term.kind === "text" && term.key === "process")) return undefined;
    if (query.file !== undefined) return new NameCheck(test, "only a log that was saved as JSON keeps them");
    const backend = detectBackend(config);
    if (backend === "pipe") return new NameCheck(test, "the kernel and a daemon older than 1.1 give none");
    const reason = `the ${backend} backend does not keep programs' names`;
    const { buffers = DEFAULT_BUFFERS, names = [] } = query;
    if (backend !== "null" && names.length > 0 && (buffers === "all" || buffers.some(isCoreBuffer))) {
      throw new DlogError("failed", `${reason}; choose by pid or by tag`);
    }
    return new NameCheck(test, reason);
  }

  get warning(): string | undefined {
    if (!this.#sawEntry || this.#sawName) return undefined;
    return `no entry here has a program's name (${this.#reason}); choose by pid or by tag`;
  }

  shows(entry: RawEntry): boolean {
    this.#sawName ||= entry.process !== "";
    this.#sawEntry ||= lostCount(entry) === NOT_A_NOTICE;
    return this.#test.shows(entry);
  }
}
