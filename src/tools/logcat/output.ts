import { BUFFERS } from "../../model/buffer.ts";
import { usageError } from "../../model/errors.ts";
import { assert } from "../../model/invariant.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { writeRecords } from "../../print/android_records.ts";
import { boundedFormatter } from "../../print/bounded_formatter.ts";
import { createFormatter, type Formatter } from "../../print/formatter.ts";
import { ANDROID_LAYOUTS, ANDROID_MODIFIERS, type Layout, type Modifier } from "../../print/layouts.ts";
import type { OutputBuffer } from "../../print/output_buffer.ts";
import { androidName } from "../../protocol/android/buffers.ts";
import type { RotationOptions } from "../../rotate/rotating_file.ts";
import { STDOUT } from "../../sys/fd.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import { reloadTimeZone } from "../../sys/time_zone.ts";
import { parseOutput } from "../shared/read_options.ts";
import { stdio } from "../shared/stdio.ts";
import { warn } from "../shared/tool.ts";
import { LAYOUT_CHOICES, listed, type LogcatArguments, MODIFIER_CHOICES } from "./options.ts";

/** What the words of `-v` add up to. */
export interface Style {
  layout: Layout | undefined;
  modifiers: Set<Modifier>;
  color: boolean;
}

function isTimeZone(name: string): boolean {
  const status = fileStatus(`${environmentVariable("TZDIR") ?? "/usr/share/zoneinfo"}/${name}`);
  return /^[A-Z][\w/+-]*$/.test(name) && typeof status !== "number" && status.type === FileType.REGULAR;
}

/** As on Android, a zone holds for the whole process, and so for the time that `-t` takes. */
function useTimeZone(name: string, style: Style): void {
  Deno.env.set("TZ", name);
  reloadTimeZone();
  style.modifiers.add("zone");
}

/** Returns false for a word that means nothing. */
function applyWord(word: string, style: Style): boolean {
  const name = word.toLowerCase();
  const modifier = ANDROID_MODIFIERS.find((modifier) => modifier === name);
  if (LAYOUT_CHOICES.includes(name)) style.layout = ANDROID_LAYOUTS[name as keyof typeof ANDROID_LAYOUTS];
  else if (modifier !== undefined) style.modifiers.add(modifier);
  else if (name === "color" || name === "colour") style.color = true;
  else if (name === "utc") useTimeZone("UTC0", style);
  else if (isTimeZone(word)) useTimeZone(word, style);
  else return false;
  return true;
}

/** Reads `-v`, and `ANDROID_PRINTF_LOG` if that names no layout. */
export function parseStyle(args: LogcatArguments): Style {
  const style: Style = { layout: undefined, modifiers: new Set(), color: false };
  for (const word of listed(args.all("format"))) {
    if (applyWord(word, style)) continue;
    throw usageError(
      `-v takes ${[...LAYOUT_CHOICES, ...MODIFIER_CHOICES].join(", ")} or a time zone, not '${word}'`,
    );
  }
  for (const word of style.layout ? [] : listed([environmentVariable("ANDROID_PRINTF_LOG") ?? ""])) {
    if (!applyWord(word, style)) {
      warn("logcat", `'${word}' in ANDROID_PRINTF_LOG is no format, and is ignored`);
    }
  }
  return style;
}

/** The file that `-f`, `-r` and `-n` describe, with logcat's suffixes. */
export function parseLogcatOutput(args: LogcatArguments): RotationOptions | undefined {
  const output = parseOutput(args);
  return output && { ...output, suffixDigits: String(output.keep).length, binary: args.has("binary") };
}

/** Puts a divider before each buffer's first entry, or before every change of buffer. */
class DividedFormatter implements Formatter {
  readonly #text: Formatter;
  readonly #marksSwitches: boolean;
  readonly #begun = new Set<number>();
  #buffer: number = ABSENT;

  constructor(text: Formatter, marksSwitches: boolean) {
    this.#text = text;
    this.#marksSwitches = marksSwitches;
  }

  write(entry: RawEntry, out: OutputBuffer): void {
    if (entry.buffer !== this.#buffer && entry.buffer !== ABSENT) this.#divide(entry.buffer, out);
    this.#text.write(entry, out);
  }

  #divide(buffer: number, out: OutputBuffer): void {
    const hasBegun = this.#begun.has(buffer);
    this.#buffer = buffer;
    this.#begun.add(buffer);
    if (hasBegun && !this.#marksSwitches) return;
    const name = BUFFERS[buffer];
    assert(name !== undefined, `there is no buffer ${buffer}`);
    const line = `--------- ${hasBegun ? "switch to" : "beginning of"} ${androidName(name)}\n`;
    out.reserve(line.length);
    out.putAscii(line);
  }
}

export function logcatFormatter(args: LogcatArguments, { layout, modifiers, color }: Style): Formatter {
  if (args.has("binary")) return { write: writeRecords };
  const terminal = !args.has("file") && (stdio().isTerminal(STDOUT) || stdio().mayReachTerminal);
  const text = createFormatter({ layout: layout ?? ANDROID_LAYOUTS.threadtime, modifiers, terminal, color });
  const rotateBytes = parseOutput(args)?.rotateBytes ?? Infinity;
  const bounded = rotateBytes === Infinity ? text : boundedFormatter(text, rotateBytes);
  return new DividedFormatter(bounded, args.has("dividers"));
}
