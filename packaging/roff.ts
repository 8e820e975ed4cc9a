// Turns the Markdown that the manual uses into roff.

const GLYPHS: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  "`": "\\(ga",
  "^": "\\(ha",
  "~": "\\(ti",
};

/** Text that roff prints as it is, so that a command can be copied from the page. */
export function roff(text: string): string {
  return text.replace(/[\\\-'`^~]/g, (character) => GLYPHS[character]!)
    .replace(/[^\n -~]/gu, (character) => `\\[u${hex(character)}]`)
    .replace(/^\./gm, "\\&.");
}

function hex(character: string): string {
  return character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
}

/** Code is bold, and a link is its text. */
function inline(markdown: string): string {
  return markdown.replace(/\[([^\]]+)\]\([^)]*\)/g, "$1").split("`")
    .map((text, index) => index % 2 === 0 ? roff(text) : `\\fB${roff(text)}\\fR`).join("");
}

/** The cells of a table's rows, without its head. */
export function tableRows(markdown: string): string[][] {
  return markdown.split("\n").filter((line) => line.startsWith("|")).slice(2)
    .map((line) => line.split(/(?<!\\)\|/).slice(1, -1).map((cell) => cell.trim().replaceAll("\\|", "|")));
}

export function rowToRoff([term = "", text = ""]: readonly string[]): string {
  return `.TP\n${inline(term)}\n${inline(text)}`;
}

function blockToRoff(block: string): string {
  if (block.startsWith("## ")) return `.SH ${block.slice(3).toUpperCase()}`;
  if (block.startsWith("|")) return tableRows(block).map(rowToRoff).join("\n");
  if (block.startsWith("```")) return `.IP\n.nf\n${roff(block.split("\n").slice(1, -1).join("\n"))}\n.fi`;
  return `.PP\n${inline(block)}`;
}

export function markdownToRoff(markdown: string): string[] {
  return markdown.trim().split("\n\n").map(blockToRoff);
}
