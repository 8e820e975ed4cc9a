import { hasRegex, patternOf, termsOf, type TextKey } from "../../query/language/expression.ts";
import type { Matcher } from "../../query/language/matcher.ts";
import { compileFilter } from "../../query/language/notices.ts";
import { parseExpression, QuerySyntaxError } from "../../query/language/parse.ts";
import { accountId } from "../../sys/process.ts";
import { runWithin } from "../../sys/time_limit.ts";
import type { QueryProblem, Range } from "./messages.ts";

/** For one block of entries, or one window of rows. */
const LIMIT_MS = 3000;
const MAX_MARKS = 100;

/** The text in the query box, ready to run. One with a problem matches nothing. */
export class PageQuery {
  /** Undefined if everything matches. */
  test: Matcher | undefined;
  problem: QueryProblem | null = null;
  readonly #length: number;
  #patterns: { key: TextKey; pattern: RegExp }[] = [];
  #hasRegex = false;

  constructor(text: string) {
    this.#length = text.length;
    try {
      const expression = parseExpression(text, (name) => accountId("user", name));
      const terms = termsOf(expression);
      if (terms.length > 0) this.test = compileFilter(expression);
      this.#hasRegex = hasRegex(expression);
      for (const { term, isNegated } of terms) {
        if (term.kind !== "text") continue;
        const { source, flags } = patternOf(term);
        if (!isNegated) this.#patterns.push({ key: term.key, pattern: new RegExp(source, `${flags}g`) });
      }
    } catch (error) {
      if (!(error instanceof QuerySyntaxError)) throw error;
      this.#fail({ reason: error.reason, start: error.start, end: error.end });
    }
  }

  /** Runs work that uses the query and only computes. If that takes too long, the query fails and the work runs again. */
  guard(work: () => void): void {
    if (this.#hasRegex && runWithin(LIMIT_MS, work)) return;
    if (this.#hasRegex) {
      const reason = "a regular expression here is too slow; avoid a repeat inside a repeat, such as (a+)+";
      this.#fail({ reason, start: 0, end: this.#length });
    }
    work();
  }

  /** Where the query's terms are found in a field's text, in order. */
  marks(key: TextKey, text: string): Range[] {
    return this.#patterns.filter((term) => term.key === key || term.key === "line")
      .flatMap(({ pattern }) => text.matchAll(pattern).take(MAX_MARKS).toArray())
      .map((match): Range => [match.index, match.index + match[0].length])
      .sort((first, second) => first[0] - second[0]);
  }

  #fail(problem: QueryProblem): void {
    this.problem = problem;
    this.test = () => false;
    this.#patterns = [];
    this.#hasRegex = false;
  }
}
