import type { OutputBuffer } from "./output_buffer.ts";

const REVERSE = "\x1b[7m";
const NORMAL = "\x1b[27m";
const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Appends a string, and reserves its room. */
export function putText(out: OutputBuffer, text: string): void {
  out.reserve(3 * text.length);
  out.length += encoder.encodeInto(text, out.bytes.subarray(out.length)).written;
}

/** Removes what was written from `start` on, and returns it. */
export function takeText(out: OutputBuffer, start: number): string {
  const text = decoder.decode(out.bytes.subarray(start, out.length));
  out.length = start;
  return text;
}

/** Shows on a terminal what some patterns find. */
export class Highlighter {
  readonly #patterns: RegExp[];

  constructor(patterns: readonly RegExp[]) {
    this.#patterns = patterns.map((pattern) => new RegExp(pattern, `${pattern.flags}g`));
  }

  /** Returns a function that gives any part of the line, with its matches in reverse video. */
  of(line: string): (start: number, end: number) => string {
    const found = new Uint8Array(this.#patterns.length === 0 ? 0 : line.length);
    for (const pattern of this.#patterns) {
      for (const { index, 0: { length } } of line.matchAll(pattern)) found.fill(1, index, index + length);
    }
    // A pattern can match half of a surrogate pair.
    for (const { index } of found.length === 0 ? [] : line.matchAll(/[\u{10000}-\u{10ffff}]/gu)) {
      found.fill(found[index]! | found[index + 1]!, index, index + 2);
    }
    return (start, end) => {
      const part = found.subarray(start, end);
      let text = "";
      let at = 0;
      for (let from = part.indexOf(1); from >= 0; from = part.indexOf(1, at)) {
        const to = part.indexOf(0, from) < 0 ? part.length : part.indexOf(0, from);
        text += line.slice(start + at, start + from) + REVERSE + line.slice(start + from, start + to) +
          NORMAL;
        at = to;
      }
      return text + line.slice(start + at, end);
    };
  }
}
