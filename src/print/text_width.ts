// Text in the columns of a terminal.
const PUNCTUATION = "/.,;:-_=&";
const ZERO_WIDTH = /[\p{Mn}\p{Me}\u1160-\u11ff\u200b-\u200d\ufeff]/u;
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/u;

function characterWidth(character: string): number {
  return character < "\u0300" ? 1 : ZERO_WIDTH.test(character) ? 0 : DOUBLE_WIDTH.test(character) ? 2 : 1;
}

/** How many columns of a terminal the text takes. */
export function widthOf(text: string): number {
  return [...text].reduce((width, character) => width + characterWidth(character), 0);
}

/** Cuts text that is wider than `width`, and marks the cut. */
export function cut(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let left = width - 1;
  let kept = "";
  for (const character of text) {
    left -= characterWidth(character);
    if (left < 0) break;
    kept += character;
  }
  return kept + "…";
}

export function padEnd(text: string, width: number): string {
  return text + " ".repeat(Math.max(0, width - widthOf(text)));
}

/** As {@link cut}, but it keeps the end too, which is where similar names differ. */
export function cutMiddle(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const start = cut(text, Math.ceil((width + 1) / 2));
  const characters = [...text];
  let end = "";
  while (widthOf(start + characters.at(-1) + end) <= width) end = characters.pop() + end;
  return start + end;
}

/**
 * The ranges of a line that each fit `width`. They part at a space, or else after punctuation, unless that would
 * leave half of a row empty.
 */
export function wrapPoints(line: string, width: number): [start: number, end: number][] {
  const ranges: [number, number][] = [];
  let start = 0;
  let used = 0;
  let space = -1;
  let afterPunctuation = -1;
  for (let at = 0; at < line.length && width !== Infinity;) {
    const character = String.fromCodePoint(line.codePointAt(at)!);
    if (character === " " && 2 * used >= width) space = at;
    used += characterWidth(character);
    if (used <= width || at === start) {
      at += character.length;
      if (2 * used >= width && PUNCTUATION.includes(character)) afterPunctuation = at;
      continue;
    }
    const end = space > start ? space : afterPunctuation > start ? afterPunctuation : at;
    ranges.push([start, end]);
    start = space > start ? end + 1 : end;
    at = start;
    used = 0;
  }
  if (start < line.length || ranges.length === 0) ranges.push([start, line.length]);
  return ranges;
}
