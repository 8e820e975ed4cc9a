import { PRIORITY_LETTERS } from "../messages.ts";
import { NO_FILTER } from "./address.ts";
import { rowAsText } from "./format.ts";
import type { Viewer } from "./viewer.ts";

/** `run` gets the place in `keys` of the one that was pressed. */
type Shortcut = [keys: string[], help: string, run: (viewer: Viewer, which: number) => unknown];

export function focusOn(selector: string): void {
  document.querySelector<HTMLElement>(selector)?.focus();
}

export function chooseFile(): void {
  document.querySelector<HTMLElement>("input[type=file]")?.click();
}

export async function copyRow(viewer: Viewer): Promise<void> {
  const { selectedRow: row, details } = viewer;
  if (row === undefined) return;
  const text = rowAsText(row, details?.id === row.id ? details.message : row.message);
  viewer.toast(
    await navigator.clipboard.writeText(text).then(() => "Copied", () => "The browser refused to copy"),
  );
}

function turnPage(viewer: Viewer, direction: 1 | -1): void {
  const { element } = viewer.scroller;
  element?.scrollBy(0, direction * (element.clientHeight - 40));
  if (viewer.selectedRow) {
    viewer.select(viewer.rows[viewer.scroller.visible().first + 1]?.id ?? viewer.selectedRow.id);
  }
}

function goToEnd(viewer: Viewer, isLast: boolean): void {
  if (isLast && viewer.isGrowing && !viewer.paused) viewer.setFollowing(true);
  else viewer.goTo({ at: isLast ? "end" : "start" }, { fraction: +isLast }, true);
}

function focusSidebar(viewer: Viewer): void {
  if (!document.querySelector(".sidebar")?.checkVisibility()) {
    viewer.setPanels({ sidebarFlipped: !viewer.panels.sidebarFlipped });
  }
  focusOn(".find");
}

function returnToRows(viewer: Viewer): void {
  if (document.querySelector(".scrim")?.checkVisibility()) viewer.setPanels({ sidebarFlipped: false });
  focusOn(".rows");
}

function back(viewer: Viewer): void {
  if (viewer.panels.details) viewer.setPanels({ details: false });
  else if (viewer.filter.context) viewer.toggleContext();
  else viewer.select(null);
}

function toggleDetails(viewer: Viewer): void {
  if (viewer.selectedRow === undefined) viewer.step(1);
  viewer.setPanels({ details: !viewer.panels.details });
  viewer.draw("reveal", viewer.selectedRow?.id);
}

const sign = (which: number): 1 | -1 => which % 2 === 0 ? 1 : -1;

/** Both the help and the handling of keys follow from this table. */
export const SHORTCUTS: Readonly<Record<string, Shortcut[]>> = {
  Move: [
    [["ArrowDown", "ArrowUp", "j", "k"], "Next or previous row", (viewer, which) => viewer.step(sign(which))],
    [["PageDown", "PageUp"], "Next or previous page", (viewer, which) => turnPage(viewer, sign(which))],
    [["Home", "End", "g", "G"], "First or last row", (viewer, which) => goToEnd(viewer, which % 2 === 1)],
    [["e", "E"], "Next or previous error or loss", (viewer, which) => viewer.seek("error", sign(which))],
    [["n", "N"], "Next or previous match", (viewer, which) => viewer.seek("match", sign(which))],
    [["f"], "Follow new entries", (viewer) => viewer.setFollowing(!viewer.following)],
    [[" "], "Pause or resume", (viewer) => viewer.isGrowing && viewer.togglePause()],
  ],
  Filter: [
    [["/"], "Query; there, Ctrl+S saves it", () => focusOn(".query input")],
    [
      [..."123456"],
      "From V, D, I, W, E or F up",
      (viewer, which) => viewer.choosePriority(PRIORITY_LETTERS[which]!),
    ],
    [["s"], "Sources and lists; there, - excludes", focusSidebar],
    [["t"], "Timeline; there, Shift+arrows and Enter", () => focusOn(".timeline")],
    [["c"], "Show in context", (viewer) => viewer.toggleContext()],
    [["l"], "Hide what has come so far", (viewer) => viewer.isGrowing && viewer.clear()],
    [["r"], "Reset every filter", (viewer) => viewer.setFilter(NO_FILTER)],
  ],
  Entry: [
    [["Enter"], "Details", toggleDetails],
    [
      ["ArrowRight", "ArrowLeft"],
      "Unfold or fold a stack trace",
      (viewer, which) => viewer.selectedRow && viewer.setFolded(viewer.selectedRow.id, which === 1),
    ],
    [["y"], "Copy", copyRow],
    [["Escape"], "Close, or go back to the rows", back],
  ],
  Page: [
    [["o"], "Open a file", chooseFile],
    [["x"], "Export what is shown", (viewer) => viewer.setPanels({ dialog: "export" })],
    [["w"], "Wrap lines", (viewer) => viewer.toggleWrap()],
    [["d"], "Light or dark", (viewer) => viewer.toggleTheme()],
    [["?"], "This help", (viewer) => viewer.setPanels({ dialog: "help" })],
  ],
};

export function handleKey(viewer: Viewer, event: KeyboardEvent): void {
  const target = event.target as HTMLElement;
  if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey || viewer.panels.dialog) {
    return;
  }
  if (event.key === "Escape" && target.closest("input, .sidebar, .timeline")) return returnToRows(viewer);
  // A control keeps the keys that work it.
  if (target.closest("input") || (target.closest("button, a") && [" ", "Enter"].includes(event.key))) return;
  const [keys, , run] = Object.values(SHORTCUTS).flat().find(([keys]) => keys.includes(event.key)) ?? [];
  if (keys === undefined || run === undefined) return;
  event.preventDefault();
  run(viewer, keys.indexOf(event.key));
}
