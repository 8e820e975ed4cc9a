import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { MAX_ENTRIES, MAX_TEXT_BYTES } from "../messages.ts";
import { isFiltering, NO_FILTER } from "./address.ts";
import { Button, clamp, classes, Icon, percent, type Props } from "./controls.tsx";
import { count, counted } from "./format.ts";
import { chooseFile, focusOn } from "./keys.ts";
import { LogRow } from "./log_row.tsx";

const MIN_THUMB = 0.06;

/** It stands for all the rows, where the browser's own would stand only for those at hand. */
function ScrollBar({ viewer }: Props): VNode | null {
  /** While the thumb is dragged: how far down the bar it is held from its top. */
  const grip = useRef<number | null>(null);
  const { firstIndex = 0, totalRows = 0 } = viewer.window ?? {};
  const { first, last, isAll } = viewer.onScreen;
  const size = clamp((last - first + 1) / totalRows, MIN_THUMB, 1);
  if (isAll) return null;
  const fraction = viewer.following ? 1 : (firstIndex + first) / Math.max(1, totalRows - (last - first + 1));
  const top = Math.min(fraction, 1) * (1 - size);
  const heightOf = ({ clientY, currentTarget }: PointerEvent): number => {
    const bar = (currentTarget as Element).getBoundingClientRect();
    return (clientY - bar.top) / bar.height;
  };
  const drag = (event: PointerEvent): void => {
    if (grip.current === null) return;
    const fraction = clamp((heightOf(event) - grip.current) / Math.max(1 - size, MIN_THUMB), 0, 1);
    viewer.goTo({ at: "rows", fraction }, { fraction });
  };
  const grab = (event: PointerEvent): void => {
    event.preventDefault();
    (event.currentTarget as Element).setPointerCapture(event.pointerId);
    const within = heightOf(event) - top;
    const isOnThumb = within >= 0 && within <= size;
    grip.current = isOnThumb ? within : size / 2;
    if (!isOnThumb) drag(event);
  };
  return (
    <div
      class="scroll-bar"
      onPointerDown={grab}
      onPointerMove={drag}
      onLostPointerCapture={() => grip.current = null}
    >
      <i style={{ top: percent(top), height: percent(size) }} />
    </div>
  );
}

function Empty({ viewer }: Props): VNode | null {
  if (viewer.frame === undefined || viewer.window === undefined || viewer.rows.length > 0) return null;
  const { state: { phase, reason }, held, progress, problem } = viewer.frame;
  // A file's first entries are a moment away, but a pipe may stay silent.
  if (progress < 1 || (phase === "reading" && held === 0 && viewer.source?.name !== "stdin")) return null;
  if (held > 0 && isFiltering(viewer.filter)) {
    return (
      <div class="empty">
        <h2>{problem ? "This query cannot be run" : `Nothing matches${viewer.isGrowing ? " yet" : ""}`}</h2>
        <p>The filter hides all {counted(held, "entry", "entries")}.</p>
        <Button icon="close" label="Reset the filter" onClick={() => viewer.setFilter(NO_FILTER)}>
          Reset the filter
        </Button>
      </div>
    );
  }
  const titles = {
    reading: "Nothing has come yet",
    live: "Nothing has been logged yet",
    ended: "This log is empty",
    waiting: "Waiting for the log",
    failed: "This log cannot be read",
  };
  return (
    <div class="empty">
      <h2>{titles[phase]}</h2>
      <p>{reason}</p>
      <Button icon="file" label="Open a saved log" onClick={chooseFile}>
        Open a saved log, or drop one here
      </Button>
    </div>
  );
}

export function LogList({ viewer }: Props): VNode {
  const { rows, selectedRow, scroller, frame, filter } = viewer;
  const dropped = frame?.dropped ?? 0;
  // Scrolling draws the page again, and must not cost the rows.
  const drawnRows = useMemo(
    () =>
      rows.map((row, index) => (
        <LogRow
          key={row.id}
          viewer={viewer}
          row={row}
          above={rows[index - 1]}
          isSelected={row === selectedRow}
        />
      )),
    [rows, selectedRow, filter.context, [...viewer.unfolded].join()],
  );
  useLayoutEffect(() => {
    focusOn(".rows");
    new ResizeObserver(() => viewer.reflow()).observe(scroller.element!);
  }, []);
  return (
    <div class={classes("log", viewer.address.wrap && "wrap", viewer.hasNames && "named")}>
      <div
        ref={(element) => void (scroller.element = element)}
        class="rows"
        role="listbox"
        tabIndex={0}
        aria-label="Entries"
        aria-busy={viewer.isBusy}
        aria-activedescendant={selectedRow && `row-${selectedRow.id}`}
        onScroll={() => viewer.scrolled(scroller.takeMovement())}
        onWheel={({ deltaY }) =>
          deltaY < 0 && viewer.following && !scroller.isAtTop() && viewer.setFollowing(false)}
      >
        {dropped > 0 && viewer.window?.firstIndex === 0 && filter.sinceMs === null && rows.length > 0 && (
          <div class="row loss">
            <div class="message">
              <Icon name="warning" /> {count(dropped)} older entries were dropped: dlogview holds the newest
              {" "}
              {count(MAX_ENTRIES)}, or {MAX_TEXT_BYTES / 2 ** 20} MiB of text
            </div>
          </div>
        )}
        {drawnRows}
      </div>
      <ScrollBar viewer={viewer} />
      <Empty viewer={viewer} />
    </div>
  );
}
