import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import { DEFAULT_BUFFERS, isCoreBuffer } from "../model/buffer.ts";
import { DlogError } from "../model/errors.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { termsOf } from "./language/expression.ts";
import type { ToolQuery } from "./query.ts";
import { type EntryTest, expressionOf } from "./select.ts";

const MAX_KNOWN_PIDS = 65_536;

/**
 * Stands before the test of a query that wants programs' names. It tells when the log has none, and names the
 * program in a notice that has only its pid.
 */
export class NameCheck implements EntryTest {
  readonly #test: EntryTest;
  readonly #reason: string;
  #sawEntry = false;
  readonly #names = new Map<number, string>();
  #lastPid: number = ABSENT;
  #lastName = "";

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
    if (!this.#sawEntry || this.#names.size > 0) return undefined;
    return `no entry here has a program's name (${this.#reason}); choose by pid or by tag`;
  }

  shows(entry: RawEntry): boolean {
    if (lostCount(entry) === NOT_A_NOTICE) this.#learn(entry);
    else entry.process ||= this.#names.get(entry.pid) ?? "";
    return this.#test.shows(entry);
  }

  #learn({ pid, process }: RawEntry): void {
    this.#sawEntry = true;
    if (process === "" || (pid === this.#lastPid && process === this.#lastName)) return;
    if (this.#names.size >= MAX_KNOWN_PIDS) this.#names.clear();
    this.#names.set(pid, process);
    this.#lastPid = pid;
    this.#lastName = process;
  }
}
