import type { Clock, Row } from "../messages.ts";

export const PRIORITY_NAMES: Readonly<Record<string, string>> = {
  V: "Verbose",
  D: "Debug",
  I: "Info",
  W: "Warning",
  E: "Error",
  F: "Fatal",
};

const WHOLE = new Intl.NumberFormat("en-US");
const SHORT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
/** Controls, and the characters that reorder or break a line, which could make one entry pass for another. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const TAG_HUES = 10;

export function count(value: number): string {
  return WHOLE.format(value);
}

export function shortCount(value: number): string {
  return value < 10_000 ? count(value) : SHORT.format(value);
}

/** Such as "1 entry" and "2 entries". */
export function counted(value: number, one: string, many: string = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function visible(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0);
    return `\\${code < 0x100 ? "x" : "u"}${pad(code.toString(16).toUpperCase(), code < 0x100 ? 2 : 4)}`;
  });
}

/** The end of a package's name says the most, so its first parts are left out until it fits. */
export function shortName(name: string, maxLength: number): string {
  const parts = /^\w+(\.\w+){2}/.test(name) ? name.split(".") : [name];
  const first = parts.findIndex((_, index) => parts.slice(index).join(".").length <= maxLength);
  return parts.slice(first).join(".");
}

/** A class that gives a tag its steady colour. */
export function hueOf(tag: string): string {
  return `hue${[...tag].reduce((hash, letter) => (hash * 31 + letter.codePointAt(0)!) % 9973, 0) % TAG_HUES}`;
}

function pad(value: number | string, digits = 2): string {
  return String(value).padStart(digits, "0");
}

/** In the browser's zone. Empty unless the clock is the wall's. */
export function dateOf(timeMs: number, clock: Clock): string {
  const date = new Date(timeMs);
  return clock === "wall" ? `${pad(date.getMonth() + 1)}-${pad(date.getDate())}` : "";
}

export function timeOf(timeMs: number, clock: Clock): string {
  if (clock !== "wall") return clock === "none" ? `#${timeMs + 1}` : (timeMs / 1000).toFixed(3);
  const date = new Date(timeMs);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}:${pad(date.getSeconds())}.${
    pad(date.getMilliseconds(), 3)
  }`;
}

export function momentOf(timeMs: number, clock: Clock): string {
  return `${dateOf(timeMs, clock)} ${timeOf(timeMs, clock)}`.trimStart();
}

export function rowAsText({ timeMs, clock, priority, tag, pid }: Row, message: string): string {
  return visible(`${momentOf(timeMs, clock)} ${priority}/${tag}${pid < 0 ? "" : `(${pid})`}: ${message}`);
}
