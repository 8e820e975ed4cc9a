import type { Section } from "./sections.ts";
import { cut, padEnd } from "../../print/text_width.ts";

/** From this width on, tables stand side by side. */
const WIDE_COLUMNS = 130;
const GUTTER_COLUMNS = 4;
/** A table's titles, and the empty line above them. */
const OVERHEAD_LINES = 2;
/** On a short screen, tables are given up in this order. */
const EXPENDABLE = ["priority", "buffer", "process", "loss"];

export interface ScreenSize {
  columns: number;
  rows: number;
}

/** Tables that stand side by side, and the lines that they have below their titles. */
interface Band {
  sections: Section[];
  lines: number;
}

function rowsOf({ sections }: Band): number {
  return Math.max(...sections.map(({ rows }) => rows));
}

function bandsOf(sections: readonly Section[], isWide: boolean): Band[] {
  const pairOf = ({ name }: Section): string =>
    isWide ? { priority: "buffer", process: "tag" }[name as string] ?? name : name;
  return [...Map.groupBy(sections, pairOf).values()].map((sections) => ({ sections, lines: 0 }));
}

/** Gives each band a line in turn, until all are whole or the screen is full. */
function arrange(sections: readonly Section[], { columns, rows }: ScreenSize): Band[] {
  const bands = bandsOf(sections, columns >= WIDE_COLUMNS);
  let left = rows - bands.length * OVERHEAD_LINES;
  const expendable = EXPENDABLE.find((name) => sections.some((section) => section.name === name));
  if (sections.length > 1 && left < bands.reduce((sum, band) => sum + Math.min(4, rowsOf(band)), 0)) {
    return arrange(sections.filter(({ name }) => name !== expendable), { columns, rows });
  }
  for (
    let open = bands;
    left > 0 && open.length > 0;
    open = open.filter((band) => band.lines < rowsOf(band))
  ) {
    for (const band of open.slice(0, left)) band.lines++;
    left -= open.length;
  }
  return bands;
}

function renderBand({ sections, lines }: Band, columns: number): string[] {
  const width = Math.floor((columns - GUTTER_COLUMNS * (sections.length - 1)) / sections.length);
  // The line that says how many more there are takes the place of a row.
  const tables = sections.map(({ rows, render }) =>
    render(rows > lines ? Math.max(1, lines - 1) : lines, width)
  );
  return Array.from(
    { length: lines + 1 },
    (_, line) => tables.map((table) => padEnd(table[line] ?? "", width + GUTTER_COLUMNS)).join("").trimEnd(),
  );
}

/** The lines of the live view, which fit the screen. `emphasise` is given each line of titles. */
export function renderScreen(
  heading: readonly string[],
  sections: readonly Section[],
  { columns, rows }: ScreenSize,
  emphasise: (line: string) => string,
): string[] {
  const body = arrange(sections, { columns, rows: rows - heading.length }).flatMap((band) => {
    const [titles = "", ...lines] = renderBand(band, columns).map((line) => cut(line, columns));
    return ["", emphasise(titles), ...lines];
  });
  return [...heading.map((line) => cut(line, columns)), ...body].slice(0, rows);
}
