import { printable } from "../../model/errors.ts";
import { cut, padEnd, widthOf } from "../../print/text_width.ts";

const GAP = "  ";
/** Text is cut to this width before any column is left out. */
const MIN_TEXT_COLUMNS = 14;

export interface Column<Item> {
  title: string;
  cell(item: Item): string;
  /** Text is aligned left and may be cut. Numbers are aligned right and never cut. */
  isText?: boolean;
  /**
   * Where there is no room, the column with the highest value here is left out first. One with no value
   * always stays.
   */
  dropOrder?: number;
}

/** Characters that reorder or join their neighbours would break the columns too. */
function asText(text: string): string {
  return printable(text).replace(/[\p{Cf}\p{Zl}\p{Zp}]/gu, "\ufffd");
}

interface Laid<Item> extends Column<Item> {
  cells: string[];
  width: number;
}

function fit<Item>(columns: Laid<Item>[], width: number): Laid<Item>[] {
  const sum = (of: (column: Laid<Item>) => number): number =>
    columns.reduce((total, column) => total + of(column) + GAP.length, -GAP.length);
  const last = Math.max(...columns.map(({ dropOrder = 0 }) => dropOrder));
  if (
    last > 0 &&
    sum((column) => column.isText ? Math.min(column.width, MIN_TEXT_COLUMNS) : column.width) > width
  ) {
    return fit(columns.filter(({ dropOrder }) => dropOrder !== last), width);
  }
  const texts = columns.filter(({ isText }) => isText);
  for (let excess = sum((column) => column.width) - width; excess > 0 && texts.length > 0; excess--) {
    const widest = texts.reduce((wide, column) => column.width > wide.width ? column : wide);
    if (widest.width > 1) widest.width--;
  }
  return columns;
}

/** A line of titles, then a line for each item, none wider than `width`. A column with nothing in it is left out. */
export function renderTable<Item>(
  columns: readonly Column<Item>[],
  items: readonly Item[],
  width: number,
): string[] {
  const filled = columns.map((column) => {
    const cells = [column.title, ...items.map((item) => asText(column.cell(item)))];
    return { ...column, cells, width: cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0) };
  }).filter(({ cells, dropOrder }) => dropOrder === undefined || cells.slice(1).some((cell) => cell !== ""));
  const laid = fit(filled, width);
  return Array.from({ length: items.length + 1 }, (_, line) => {
    const cells = laid.map(({ cells, width, isText }) =>
      isText ? padEnd(cut(cells[line] ?? "", width), width) : (cells[line] ?? "").padStart(width)
    );
    return cut(cells.join(GAP).trimEnd(), width);
  });
}
