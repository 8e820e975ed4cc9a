import { DlogError } from "../../model/errors.ts";
import { nearMiss } from "../../model/near_miss.ts";
import { type Expression, QUERY_KEYS, type QueryKey, textTerm } from "./expression.ts";
import { makeTerm, type UserLookup } from "./terms.ts";

const MAX_QUERY_CHARACTERS = 4096;
const MAX_DEPTH = 32;
const EXCERPT_CHARACTERS = 24;
/** `std::vector` and `http://host` are words. */
const KEY = /([a-z]+)([=~]?):(?!:|\/\/)/iy;
const KEY_ALIASES = new Map<string, QueryKey>([["package", "process"], ["msg", "message"]]);

/** A query that does not parse. Its message has the reason and the place. */
export class QuerySyntaxError extends DlogError {
  readonly reason: string;
  /** The faulty range of the query, as string indexes. It is empty where something is missing. */
  readonly start: number;
  readonly end: number;

  constructor(query: string, reason: string, start: number, end: number) {
    const excerpt = query.slice(start, start + EXCERPT_CHARACTERS);
    const place = excerpt === "" ? "at its end" : `at column ${start + 1}, '${excerpt}'`;
    super("invalid-argument", `bad query ${place}: ${reason}`);
    this.reason = reason;
    this.start = start;
    this.end = Math.min(end, query.length);
  }
}

function combine(kind: "and" | "or", parts: Expression[]): Expression {
  return parts.length === 1 ? parts[0]! : { kind, parts };
}

/** From the loosest to the tightest: spaces, `|`, `&`, and `-`. */
class Parser {
  readonly #text: string;
  readonly #userId: UserLookup | undefined;
  /** The terms that were written with a key, and neither negated nor put in parentheses. */
  readonly #keys = new Map<Expression, QueryKey>();
  #at = 0;

  constructor(text: string, userId: UserLookup | undefined) {
    this.#text = text;
    this.#userId = userId;
  }

  parse(): Expression {
    if (this.#text.length > MAX_QUERY_CHARACTERS) {
      this.#fail(`it is longer than ${MAX_QUERY_CHARACTERS} characters`, MAX_QUERY_CHARACTERS, Infinity);
    }
    const expression = this.#sequence(0);
    if (this.#peek() === ")") this.#fail("this ) closes nothing");
    return expression;
  }

  /** Terms of one key are alternatives, and all else must hold together. */
  #sequence(depth: number): Expression {
    const groups = new Map<unknown, Expression[]>();
    while (this.#peek() !== "" && this.#peek() !== ")") {
      const part = this.#joined("|", depth);
      const group = this.#keys.get(part) ?? part;
      groups.set(group, [...groups.get(group) ?? [], part]);
    }
    return combine("and", [...groups.values()].map((parts) => combine("or", parts)));
  }

  #joined(operator: "|" | "&", depth: number): Expression {
    const operand = (): Expression => operator === "|" ? this.#joined("&", depth) : this.#unary(depth);
    const parts = [operand()];
    while (this.#peek() === operator) {
      this.#at += this.#text[this.#at + 1] === operator ? 2 : 1;
      parts.push(operand());
    }
    return combine(operator === "|" ? "or" : "and", parts);
  }

  #unary(depth: number): Expression {
    const next = this.#peek();
    const start = this.#at;
    if (depth > MAX_DEPTH) this.#fail(`it is nested more than ${MAX_DEPTH} deep`);
    if (["", ")", "|", "&"].includes(next)) this.#fail("a term is missing");
    if (next !== "-" && next !== "(") return this.#term();
    this.#at++;
    if (next === "-") {
      if (/^[\s-]?$/.test(this.#text.charAt(this.#at))) {
        this.#fail("- goes right before a term; quote it to look for it", start);
      }
      return { kind: "not", part: this.#unary(depth + 1) };
    }
    if (this.#peek() === ")") this.#fail("a term is missing");
    const inner = this.#sequence(depth + 1);
    if (this.#peek() !== ")") this.#fail("this ( is never closed", start);
    this.#at++;
    this.#keys.delete(inner);
    return inner;
  }

  #term(): Expression {
    const start = this.#at;
    const [prefix, name = "", operator] = this.#matchKey() ?? [];
    if (prefix === undefined) return textTerm("line", "contains", this.#value(false));
    this.#at += prefix.length;
    const key = this.#key(name, start);
    const keyEnd = this.#at;
    const isMissing = this.#peek() === "" || this.#peek() === ")" ||
      (this.#at > keyEnd && (/[|&]/.test(this.#peek()) || this.#matchKey() !== null));
    const valueStart = this.#at;
    const value = isMissing ? "" : this.#value(operator === "~");
    if (this.#at === valueStart) this.#fail(`${prefix} needs a value`, start, keyEnd);
    const how = operator === "~" ? "regex" : operator === "=" ? "equals" : "contains";
    const term = makeTerm(key, how, value, this.#userId);
    if (typeof term === "string") this.#fail(term, valueStart, this.#at);
    this.#keys.set(term, key);
    return term;
  }

  #matchKey(): RegExpExecArray | null {
    KEY.lastIndex = this.#at;
    return KEY.exec(this.#text);
  }

  #key(name: string, start: number): QueryKey {
    const keys = Object.keys(QUERY_KEYS) as QueryKey[];
    const key = keys.find((key) => key === name.toLowerCase()) ?? KEY_ALIASES.get(name.toLowerCase());
    if (key !== undefined) return key;
    const guess = nearMiss(name, keys);
    const advice = guess === undefined ? `use one of ${keys.join(", ")}` : `try ${guess}:`;
    return this.#fail(`there is no key '${name}' (${advice}, or quote the text)`, start, this.#at);
  }

  /** It ends at a space, or at a `)` that it did not open. Only a regular expression can have `|` and `&`. */
  #value(isRegex: boolean): string {
    const text = this.#text;
    const start = this.#at;
    if (text[start] === '"' || text[start] === "'") return this.#quoted(isRegex);
    for (let open = 0; this.#at < text.length; this.#at++) {
      const next = text[this.#at]!;
      if (/\s/.test(next) || (next === ")" && open === 0) || (!isRegex && /[|&]/.test(next))) break;
      if (next === "\\" && this.#at + 1 < text.length && (isRegex || text[this.#at + 1] === " ")) this.#at++;
      else if (next === "(" || next === ")") open += next === "(" ? 1 : -1;
    }
    const value = text.slice(start, this.#at);
    return isRegex ? value : value.replaceAll("\\ ", " ");
  }

  #quoted(isRegex: boolean): string {
    const text = this.#text;
    const start = this.#at;
    let end = start + 1;
    while (end < text.length && text[end] !== text[start]) end += text[end] === "\\" ? 2 : 1;
    if (end >= text.length) this.#fail("this quote is never closed", start, text.length);
    this.#at = end + 1;
    const value = text.slice(start + 1, end);
    return isRegex ? value : value.replace(/\\(["'\\])/g, "$1");
  }

  /** Moves past spaces, and returns the next character or "". */
  #peek(): string {
    while (/\s/.test(this.#text.charAt(this.#at))) this.#at++;
    return this.#text.charAt(this.#at);
  }

  #fail(reason: string, start: number = this.#at, end: number = start + 1): never {
    throw new QuerySyntaxError(this.#text, reason, start, end);
  }
}

/** Throws a {@link QuerySyntaxError}. Without `userId`, `uid:` takes only numbers. */
export function parseExpression(text: string, userId?: UserLookup): Expression {
  return new Parser(text, userId).parse();
}
