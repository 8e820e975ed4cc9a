// A browser cannot make an element as tall as a million rows. So the list holds a few hundred, which scroll in the
// usual way and are exchanged as the user nears either end. A place is always an entry, never a number of pixels.
import { ROWS_EACH_SIDE, type RowWindow } from "../messages.ts";

/** Where a row is put: left alone, just into view, at a height in the window, or a fraction down the list. */
export type Landing = "keep" | "reveal" | { top: number } | { fraction: number };

const MARGIN_ROWS = ROWS_EACH_SIDE / 3;
/** A row that is further off the screen than this is brought to the middle, and not just to the edge. */
const NEAR_PX = 60;

/** Measures and moves the list of rows. */
export class Scroller {
  element: HTMLElement | null = null;
  /** Where the list was last seen or put, to tell the user's scrolling from our own. */
  #scrollTop = 0;

  /** The indexes of the first and the last row on the screen. */
  visible(): { first: number; last: number } {
    const { scrollTop = 0, clientHeight = 0 } = this.element ?? {};
    const rows = this.#rows();
    const lastAbove = (y: number): number => Math.max(0, rows.findLastIndex((row) => row.offsetTop <= y));
    return { first: lastAbove(scrollTop + 1), last: lastAbove(scrollTop + clientHeight - 2) };
  }

  /** A row and its height in the window: the preferred one if it is on the screen, else the top one. */
  anchor(preferredId?: number): { id: number; top: number } | undefined {
    const { first, last } = this.visible();
    const rows = this.#rows().slice(first, last + 1);
    const row = rows.find((candidate) => idOf(candidate) === preferredId) ?? rows[0];
    return row && { id: idOf(row), top: row.getBoundingClientRect().top };
  }

  isAtTop(): boolean {
    return this.element?.scrollTop === 0;
  }

  isAtBottom(): boolean {
    const { scrollTop = 0, clientHeight = 0, scrollHeight = 0 } = this.element ?? {};
    return scrollTop + clientHeight >= scrollHeight - 2;
  }

  /** Whether the screen is near an end of the rows at hand, with more beyond, and rows around it would help. */
  needsRows({ rows, firstIndex, totalRows }: RowWindow): boolean {
    const { first, last } = this.visible();
    const middle = (first + last) >> 1;
    const lacksAbove = firstIndex > 0 && first < MARGIN_ROWS && middle < ROWS_EACH_SIDE;
    const lacksBelow = firstIndex + rows.length < totalRows && last >= rows.length - MARGIN_ROWS &&
      middle + ROWS_EACH_SIDE >= rows.length;
    return lacksAbove || lacksBelow;
  }

  /** How far the user has scrolled since the last call: below 0 for up. */
  takeMovement(): number {
    const before = this.#scrollTop;
    this.#scrollTop = this.element?.scrollTop ?? 0;
    return this.#scrollTop - before;
  }

  /** Moves the last row that starts at or before `id`. */
  land(landing: Landing, id: number): void {
    const { element } = this;
    const row = this.#rows().findLast((candidate) => idOf(candidate) <= id) ?? this.#rows()[0];
    if (element === null || row === undefined || landing === "keep") return;
    const list = element.getBoundingClientRect();
    const { top, height } = row.getBoundingClientRect();
    const room = Math.max(0, element.clientHeight - height);
    let wanted: number;
    if (landing === "reveal") {
      wanted = Math.min(Math.max(top, list.top), list.top + room);
      if (Math.abs(wanted - top) > NEAR_PX + height) wanted = list.top + room * 0.4;
    } else if ("top" in landing) wanted = landing.top;
    else if (landing.fraction === 0 || landing.fraction === 1) wanted = landing.fraction ? -1e6 : 1e6;
    else wanted = list.top + room * landing.fraction;
    // Setting it, even to the same value, would stop a smooth scroll.
    if (Math.abs(top - wanted) < 0.5) return;
    const before = element.scrollTop;
    element.scrollTop += top - wanted;
    if (element.scrollTop !== before) this.#scrollTop = element.scrollTop;
  }

  #rows(): HTMLElement[] {
    return [...this.element?.querySelectorAll<HTMLElement>(":scope > [data-id]") ?? []];
  }
}

function idOf(row: HTMLElement): number {
  return Number(row.dataset.id);
}
