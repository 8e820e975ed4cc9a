import { Char } from "../model/char.ts";
import { Mark, type Step } from "../model/entry_source.ts";
import type { LayoutName } from "../model/layout_names.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import { readable } from "./events/readable.ts";
import { Highlighter, putText, takeText } from "./highlight.ts";
import { writeJson } from "./json_formatter.ts";
import { type Layout, LAYOUTS, type Modifier } from "./layouts.ts";
import { LookalikeGuard } from "./lookalikes.ts";
import type { OutputBuffer } from "./output_buffer.ts";
import { MAX_TEMPLATE_BYTES, Template } from "./template.ts";

/** Turns entries into bytes. */
export interface Formatter {
  /** `marks` are the entry's {@link Mark} bits. */
  write(entry: RawEntry, out: OutputBuffer, marks?: number): void;
  /** Called when the entries end, or new ones pause. Returns how soon it wants another call. */
  pause?(step: Step, out: OutputBuffer): number;
}

export interface FormatOptions {
  /** One of DLog's by name, or any other. */
  layout: LayoutName | Layout;
  modifiers?: ReadonlySet<Modifier>;
  /** Whether the text goes to a terminal, where even `raw` is escaped. Default: false. */
  terminal?: boolean;
  /** Default: false. */
  color?: boolean;
  /** What to highlight in messages, if there is colour. */
  highlights?: readonly RegExp[];
}

/** By priority. */
const COLORS = ["39", "39", "39", "34", "32", "33", "31", "1;31", "39"].map((code) => `\x1b[${code}m`);
const ANDROID_COLORS = COLORS.map((code) => code.replace("1;", ""));
const RESET = "\x1b[0m";

function highlightFrom(start: number, out: OutputBuffer, highlighter: Highlighter): void {
  const text = takeText(out, start);
  putText(out, highlighter.of(text)(0, text.length));
  out.reserve(MAX_TEMPLATE_BYTES);
}

class TextFormatter implements Formatter {
  readonly #prefix: Template;
  readonly #suffix: Template | undefined;
  readonly #lookalikes: LookalikeGuard | undefined;
  readonly #once: boolean;
  readonly #escape: Escape;
  readonly #colors: readonly string[] | undefined;
  readonly #colorsSuffix: boolean;
  readonly #descriptive: boolean;
  readonly #highlighter: Highlighter | undefined;

  constructor(
    layout: Layout,
    modifiers: ReadonlySet<Modifier>,
    escape: Escape,
    color: boolean,
    highlights: readonly RegExp[],
  ) {
    const isHighlighted = color && escape !== Escape.NONE && highlights.length > 0;
    this.#highlighter = isHighlighted ? new Highlighter(highlights) : undefined;
    this.#prefix = new Template(layout.prefix, modifiers, escape);
    this.#suffix = layout.suffix === undefined ? undefined : new Template(layout.suffix, modifiers, escape);
    this.#lookalikes = escape === Escape.NONE ? undefined : new LookalikeGuard(layout);
    this.#once = layout.once ?? false;
    this.#escape = escape;
    this.#colors = !color ? undefined : layout.android ? ANDROID_COLORS : COLORS;
    this.#colorsSuffix = !layout.android;
    this.#descriptive = modifiers.has("descriptive");
  }

  write(stored: RawEntry, out: OutputBuffer, marks: number = Mark.NONE): void {
    if (marks & Mark.AFTER_GAP) putText(out, "--\n");
    const text = readable(stored, this.#descriptive);
    const entry = this.#lookalikes?.guard(text) ?? text;
    const colors = this.#colors;
    const end = entry.messageStart + entry.messageLength;
    let at = entry.messageStart;
    do {
      out.reserve(2 * MAX_TEMPLATE_BYTES + (end - at) * MAX_ESCAPED_BYTES);
      if (colors) out.putAscii(colors[entry.priority] ?? RESET);
      this.#prefix.write(entry, out);
      const textStart = out.length;
      at = putEscaped(out, entry, at, end, this.#escape, true) + 1;
      for (; this.#once && at <= end; at = putEscaped(out, entry, at, end, this.#escape, true) + 1) {
        out.putByte(Char.LF);
      }
      if (this.#highlighter) highlightFrom(textStart, out, this.#highlighter);
      if (colors && !this.#colorsSuffix) out.putAscii(RESET);
      this.#suffix?.write(entry, out);
      if (colors && this.#colorsSuffix) out.putAscii(RESET);
      out.putByte(Char.LF);
    } while (at < end);
  }
}

export function createFormatter(
  { layout, modifiers = new Set(), terminal = false, color = false, highlights = [] }: FormatOptions,
): Formatter {
  const isCompact = modifiers.has("compact");
  if (layout === "json") return { write: (entry, out) => writeJson(readable(entry), out, isCompact) };
  const text = typeof layout === "string" ? LAYOUTS[layout] : layout;
  const isRaw = text.prefix === "";
  const verbatim = !modifiers.has("printable") && (modifiers.has("unescaped") || (isRaw && !terminal));
  return new TextFormatter(text, modifiers, verbatim ? Escape.NONE : Escape.TEXT, color, highlights);
}
