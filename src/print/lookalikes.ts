// Text layouts quote nothing, so a tag or a message can look like a part of the layout. One character of each such
// lookalike is written as `\xHH`, and the reader of saved logs turns it back. All other text is left as it is.
import { byteText, putByteText } from "../model/byte_text.ts";
import { findEither } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { NOTICE_PRIORITY, NOTICE_TAG } from "../model/notice.ts";
import { RawEntry } from "../model/raw_entry.ts";
import type { Layout } from "./layouts.ts";

/** A character, and what must stand before and after it. Each is a pattern over bytes. */
class Lookalike {
  readonly #parts: readonly [before: string, character: string, after: string];
  #plain: RegExp | undefined;
  #escaped: RegExp | undefined;

  constructor(before: string, character: string, after = "") {
    this.#parts = [before, character, after];
  }

  escape(text: string): string {
    this.#plain ??= this.#inContext(this.#parts[1]);
    return text.replace(this.#plain, (found) => [...found].map(escapeOf).join(""));
  }

  restore(text: string): string {
    this.#escaped ??= this.#inContext("\\\\x[2-7][\\dA-F]");
    return text.replace(this.#escaped, (found) => characterOf(found).match(this.#parts[1])?.[0] ?? found);
  }

  /** The cheap side of the context is tried first, which keeps the search linear. */
  #inContext(middle: string): RegExp {
    const [before, , after] = this.#parts;
    const [behind, ahead] = [`(?<=${before}${middle})`, `(?=${after})`];
    return new RegExp(middle + (after.includes("[^\n]*") ? behind + ahead : ahead + behind), "gs");
  }
}

function escapeOf(character: string): string {
  return `\\x${character.charCodeAt(0).toString(16).toUpperCase()}`;
}

function characterOf(escape: string): string {
  return String.fromCharCode(parseInt(escape.slice(2), 16));
}

const INDENT = "(?:\xef\xbb\xbf)?[ \t\xc2\xa0]*";
const LINE_END = "[ \t\xc2\xa0]*(?:\n|$)";

const TAG_ESCAPES = /\\x(?:20|28|29|2C|3A|C2\\xA0)/g;
const ANY_TAG = [new Lookalike(`^${NOTICE_TAG} *`, " ", "$"), new Lookalike("", "\xc2\xa0")];
const TAG_BEFORE_SENDER = [...ANY_TAG, new Lookalike("(?:[\\da-f]\\)| )", ":", " |$")];
const TAG_BEFORE_COLON = [...ANY_TAG, new Lookalike("", ":", " "), new Lookalike("^.{0,6}", ":", "$")];

const SENDER_IN_MESSAGE = new Lookalike(
  "\\((?=[^()\n]{5})(?:[^()\n]*[:,])?[ \tPT-]*(?:\\d+|0x[\\da-f]+)\\)",
  ":",
  " |\n|$",
);
const TAG_IN_MESSAGE = new Lookalike("(?:^|\n| ) \\([^\n]*", "\\)", LINE_END);
/** What ends a `long` entry: a header or a divider, or after an empty line, another layout's entry. */
const ENDS_OF_LONG = [
  new Lookalike(`(?:^|\n)${INDENT}`, "\\[", `(?=${INDENT}\\d[^\n]*[VDIWEFAS?]/)[^\n]*\\]${LINE_END}`),
  new Lookalike(`(?:^|\n)${INDENT}`, "-", "-{8} (?:beginning of|switch to) "),
  new Lookalike(`(?:^|\n)\n${INDENT}`, "\\d", `(?=[^\n]*[ \t\xa0][VDIWEFAS?][/ \xc2\xa0])[^\n]*:`),
  new Lookalike(`(?:^|\n)\n${INDENT}`, "\\{", `[^\n]*(?:"priority"|"logLevel"|\\\\u)`),
];
/** This one is not turned back, since each line is read as an entry. */
const NOTICE_ON_LATER_LINE = new Lookalike("\n(?:\\d+ entr(?:y|ies)|entries may be) lost", ":", " ");

/** The lookalikes that matter in a layout. */
function lookalikesIn(
  { prefix, suffix = "", once, android }: Layout,
): { tag: Lookalike[]; message: Lookalike[] } {
  if (once) return { tag: [...ANY_TAG, new Lookalike(" U.*", ",", "[ \t]*$")], message: ENDS_OF_LONG };
  if (suffix.includes("tag}")) return { tag: [...ANY_TAG, new Lookalike("  ", "\\(")], message: [] };
  if (prefix.includes("{tag}(")) return { tag: TAG_BEFORE_SENDER, message: [] };
  if (prefix.includes("/{tag}:")) {
    const sender = new Lookalike("^(?=.{8}|.*[^ -~]).*[\\da-f]", "\\)", "$");
    return { tag: [sender, ...TAG_BEFORE_COLON], message: [SENDER_IN_MESSAGE] };
  }
  if (prefix.includes("{tag}:")) return { tag: TAG_BEFORE_COLON, message: [] };
  return { tag: [], message: android && prefix !== "" ? [TAG_IN_MESSAGE] : [] };
}

/** No tag holds a lookalike unless it has `mark` or a no-break space, or ends in punctuation. */
function hasTagMark({ bytes, view, tagStart, tagLength }: RawEntry, mark: number): boolean {
  const end = tagStart + tagLength;
  return tagLength > 0 &&
    (bytes[end - 1]! <= Char.COMMA || findEither(view, tagStart, end, mark, 0xa0) < end);
}

/** A glance that spares most messages the patterns. */
function hasMessageMark({ bytes, view, messageStart, messageLength }: RawEntry, isLong: boolean): boolean {
  const end = messageStart + messageLength;
  if (!isLong) return findEither(view, messageStart, end, Char.CLOSE, Char.CLOSE) < end;
  const first = bytes[messageStart] ?? 0;
  return first <= Char.SPACE || first >= 0x80 || first === Char.OPEN_BRACKET || first === Char.MINUS ||
    findEither(view, messageStart, end, Char.LF, Char.LF) < end;
}

/** Gives a formatter entries that its layout cannot misrepresent. */
export class LookalikeGuard {
  readonly #tag: Lookalike[];
  readonly #message: Lookalike[];
  readonly #tagMark: number;
  readonly #isLong: boolean;

  constructor(layout: Layout) {
    ({ tag: this.#tag, message: this.#message } = lookalikesIn(layout));
    this.#tagMark = layout.suffix?.includes("tag}") ? Char.OPEN : Char.COLON;
    this.#isLong = layout.once ?? false;
  }

  /** The entry itself, or a copy with escapes in its text. */
  guard(entry: RawEntry): RawEntry {
    const { bytes, tagStart, tagLength } = entry;
    const mayBeNotice = entry.priority === NOTICE_PRIORITY && tagLength === NOTICE_TAG.length &&
      bytes[tagStart] === NOTICE_TAG.charCodeAt(0);
    const inMessage = mayBeNotice || (this.#message.length > 0 && hasMessageMark(entry, this.#isLong));
    return inMessage || hasTagMark(entry, this.#tagMark) ? this.#escape(entry, inMessage) : entry;
  }

  #escape(entry: RawEntry, looksAtMessage: boolean): RawEntry {
    const escape = (text: string, lookalike: Lookalike): string => lookalike.escape(text);
    const tag = this.#tag.reduce(escape, byteText(entry.tagBytes()));
    if (tag.length === entry.tagLength && !looksAtMessage) return entry;
    const ofNotice = !this.#isLong && this.#tag.length > 0 && tag === NOTICE_TAG
      ? [NOTICE_ON_LATER_LINE]
      : [];
    const message = [...this.#message, ...ofNotice].reduce(escape, byteText(entry.messageBytes()));
    if (tag.length === entry.tagLength && message.length === entry.messageLength) return entry;
    const copy = new RawEntry();
    copy.copyHeader(entry);
    copy.useBytes(new Uint8Array(tag.length + message.length));
    copy.tagLength = copy.messageStart = putByteText(tag, copy.bytes, 0);
    copy.messageLength = putByteText(message, copy.bytes, tag.length);
    return copy;
  }
}

/** Undoes a guard's escapes in a tag, given as {@link byteText}. */
export function restoreTagLookalikes(text: string): string {
  return text.replace(TAG_ESCAPES, (found) => found.replace(/\\x../g, characterOf));
}

/** The same for a line of a message. It is given an empty line before it, as it may have had. */
export function restoreLineLookalikes(text: string): string {
  return [SENDER_IN_MESSAGE, TAG_IN_MESSAGE, ...ENDS_OF_LONG]
    .reduce((line, lookalike) => lookalike.restore(line), `\n${text}`).slice(1);
}
