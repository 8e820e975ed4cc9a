import type { LayoutName } from "../log/layout_names.ts";
import type { RawEntry } from "../log/raw_entry.ts";
import { Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import { writeJson } from "./json_formatter.ts";
import { type Layout, LAYOUTS, type Modifier } from "./layouts.ts";
import type { OutputBuffer } from "./output_buffer.ts";
import { MAX_TEMPLATE_BYTES, Template } from "./template.ts";

/** Turns entries into bytes. */
export interface Formatter {
  write(entry: RawEntry, out: OutputBuffer): void;
}

export interface FormatOptions {
  layout: LayoutName;
  modifiers?: ReadonlySet<Modifier>;
  /** Whether the text goes to a terminal, where even `raw` is escaped. Default: false. */
  terminal?: boolean;
  /** Default: false. */
  color?: boolean;
}

const LF = 0x0a;
/** By priority. */
const COLORS = ["39", "39", "39", "34", "32", "33", "31", "1;31", "39"].map((code) => `\x1b[${code}m`);
const RESET = "\x1b[0m";

class TextFormatter implements Formatter {
  readonly #prefix: Template;
  readonly #suffix: Template | undefined;
  readonly #once: boolean;
  readonly #escape: Escape;
  readonly #color: boolean;

  constructor(layout: Layout, modifiers: ReadonlySet<Modifier>, escape: Escape, color: boolean) {
    this.#prefix = new Template(layout.prefix, modifiers, escape);
    this.#suffix = layout.suffix === undefined ? undefined : new Template(layout.suffix, modifiers, escape);
    this.#once = layout.once ?? false;
    this.#escape = escape;
    this.#color = color;
  }

  write(entry: RawEntry, out: OutputBuffer): void {
    const end = entry.messageStart + entry.messageLength;
    let at = entry.messageStart;
    do {
      out.reserve(2 * MAX_TEMPLATE_BYTES + (end - at) * MAX_ESCAPED_BYTES);
      if (this.#color) out.putAscii(COLORS[entry.priority] ?? RESET);
      this.#prefix.write(entry, out);
      at = putEscaped(out, entry, at, end, this.#escape, true) + 1;
      for (; this.#once && at <= end; at = putEscaped(out, entry, at, end, this.#escape, true) + 1) {
        out.putByte(LF);
      }
      this.#suffix?.write(entry, out);
      if (this.#color) out.putAscii(RESET);
      out.putByte(LF);
    } while (at < end);
  }
}

export function createFormatter(
  { layout, modifiers = new Set(), terminal = false, color = false }: FormatOptions,
): Formatter {
  if (layout === "json") return { write: writeJson };
  const verbatim = modifiers.has("unescaped") || (layout === "raw" && !terminal);
  return new TextFormatter(LAYOUTS[layout], modifiers, verbatim ? Escape.NONE : Escape.TEXT, color);
}
