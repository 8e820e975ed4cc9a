import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { PRIORITY_LETTERS, type Timeline as Bars } from "../messages.ts";
import { clamp, percent, type Props } from "./controls.tsx";
import { count, dateOf, momentOf, timeOf } from "./format.ts";
import { focusOn } from "./keys.ts";
import type { Viewer } from "./viewer.ts";

const HEIGHT = 100;
/** One error among thousands of entries still gets this much. */
const MIN_ERROR_HEIGHT = 6;
const ERROR = PRIORITY_LETTERS.indexOf("E");
const LOSSES = PRIORITY_LETTERS.length;
const TICKS = 8;
/** A bar takes this much of its place, and at most this much of the timeline. */
const BAR_SHARE = 0.76;
const MAX_BAR_SHARE = 0.01;

function barPath(x: number, bars: number, bottom: number, height: number): string {
  const width = Math.min(BAR_SHARE, bars * MAX_BAR_SHARE);
  return `M${x + (1 - width) / 2} ${bottom.toFixed(1)}h${width}V${(bottom - height).toFixed(1)}h${-width}z`;
}

function sum(bar: readonly number[]): number {
  return bar.slice(0, LOSSES).reduce((total, entries) => total + entries, 0);
}

/** A path for each priority, with the worst at the bottom. Heights go by the square root, so a burst hides nothing. */
function pathsOf(bars: readonly number[][]): string[] {
  const tallest = Math.sqrt(Math.max(1, ...bars.map(sum)));
  const paths = [...PRIORITY_LETTERS].map(() => "");
  for (const [x, bar] of bars.entries()) {
    const total = sum(bar);
    const perEntry = Math.max(Math.sqrt(total) / tallest * (HEIGHT - MIN_ERROR_HEIGHT), 3) / total;
    for (let priority = LOSSES - 1, y = HEIGHT; priority >= 0; priority--) {
      if (bar[priority] === 0) continue;
      const height = Math.max(bar[priority]! * perEntry, priority >= ERROR ? MIN_ERROR_HEIGHT : 0);
      paths[priority] += barPath(x, bars.length, y, height);
      y -= height;
    }
  }
  return paths;
}

/** The shape of the whole log, on a scale of its own, to be drawn behind the matches. */
function outlineOf(totals: readonly number[]): string {
  const tallest = Math.sqrt(Math.max(1, ...totals));
  return totals.map((total, x) => barPath(x, totals.length, HEIGHT, Math.sqrt(total) / tallest * HEIGHT))
    .join("");
}

function Ticks({ timeline: { startsMs, endsMs, clock } }: { timeline: Bars }): VNode {
  const isBrief = Math.abs(endsMs.at(-1)! - startsMs[0]!) < TICKS * 2000;
  const bars = Array.from({ length: TICKS }, (_, tick) => Math.floor(tick * startsMs.length / TICKS));
  const ticks = bars.map((bar, index) => {
    // They are evenly spaced, however few the bars are, so that none runs into the next.
    if (bar === bars[index - 1]) return <span key={index} />;
    const date = dateOf(startsMs[bar]!, clock);
    const isNewDay = index === 0 || date !== dateOf(startsMs[bars[index - 1]!]!, clock);
    return (
      <span key={index} style={{ left: percent(index / TICKS) }}>
        {isNewDay && <b>{date}</b>} {timeOf(startsMs[bar]!, clock).replace(isBrief ? /$/ : /\.\d+$/, "")}
      </span>
    );
  });
  return <div class="ticks">{ticks}</div>;
}

function Tip({ timeline, from, to }: { timeline: Bars; from: number; to: number }): VNode {
  const { bars, startsMs, endsMs, clock } = timeline;
  const total = (index: number): number =>
    bars.slice(from, to + 1).reduce((all, bar) => all + bar[index]!, 0);
  const isLeft = to < bars.length / 2;
  const place = isLeft
    ? { left: percent((to + 1) / bars.length) }
    : { right: percent(1 - from / bars.length) };
  return (
    <div class="tip" style={place}>
      <time>{momentOf(startsMs[from]!, clock)}{to > from && ` – ${timeOf(endsMs[to]!, clock)}`}</time>
      {[...PRIORITY_LETTERS].map((letter, index) =>
        total(index) > 0 && (
          <span key={letter} class={`p${letter}`}>
            <b class="badge">{letter}</b> {count(total(index))}
          </span>
        )
      )}
      {total(LOSSES) > 0 && <span class="warning">Entries lost</span>}
    </div>
  );
}

/** One bar is a place to go to, and several are a range to keep. */
function choose(viewer: Viewer, { ids, startsMs, endsMs }: Bars, from: number, to: number): void {
  if (from === to) return viewer.goTo({ at: "match", id: ids[from]! - 1, direction: 1 }, "reveal", true);
  viewer.following = false;
  viewer.setFilter({
    sinceMs: Math.min(...startsMs.slice(from, to + 1)),
    untilMs: Math.max(...endsMs.slice(from, to + 1)),
  });
}

export function Timeline({ viewer }: Props): VNode {
  const [cursor, setCursor] = useState<number>();
  // The bars stand still while a range is being picked, though entries go on coming.
  const [start, setStart] = useState<{ bar: number; timeline: Bars }>();
  const timeline = start?.timeline ?? viewer.summary?.timeline;
  if (timeline === undefined || timeline.bars.length === 0) return <div class="timeline" />;
  const { bars, totals, ids, breaks } = timeline;
  const last = bars.length - 1;
  const at = cursor === undefined ? undefined : Math.min(cursor, last);
  const [from, to] = at === undefined ? [] : [Math.min(at, start?.bar ?? at), Math.max(at, start?.bar ?? at)];
  const span = (first: number, final: number): Record<string, string> => ({
    left: percent(first / bars.length),
    width: percent((final + 1 - first) / bars.length),
  });
  const barOfId = (id: number): number => Math.max(0, ids.findLastIndex((first) => first <= id));
  const barAt = ({ clientX, currentTarget }: PointerEvent): number => {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return clamp(Math.floor((clientX - left) / width * bars.length), 0, last);
  };
  const finish = (bar: number): void => {
    choose(viewer, timeline, Math.min(bar, start?.bar ?? bar), Math.max(bar, start?.bar ?? bar));
    focusOn(".rows");
    leave();
  };
  const leave = (): void => {
    setStart(undefined);
    setCursor(undefined);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step =
      { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -last, End: last }[event.key];
    if (event.key === "Enter") finish(at ?? 0);
    else if (step === undefined) return;
    else {
      setStart(event.shiftKey ? start ?? { bar: at ?? 0, timeline } : undefined);
      setCursor(clamp((at ?? 0) + step, 0, last));
    }
    event.preventDefault();
  };

  const [topRow, bottomRow] = [viewer.rows[viewer.onScreen.first], viewer.rows[viewer.onScreen.last]];
  return (
    <div
      class="timeline"
      role="slider"
      tabIndex={0}
      aria-label="Timeline"
      aria-valuenow={at ?? 0}
      aria-valuemax={last}
      aria-valuetext={momentOf(timeline.startsMs[at ?? 0]!, timeline.clock)}
      onPointerDown={(event) => {
        event.currentTarget.setPointerCapture(event.pointerId);
        setStart({ bar: barAt(event), timeline });
        setCursor(barAt(event));
      }}
      onPointerMove={(event) => setCursor(barAt(event))}
      onPointerUp={(event) => start !== undefined && finish(barAt(event))}
      onPointerLeave={leave}
      onFocus={() => setCursor((bar) => bar ?? barOfId(topRow?.id ?? 0))}
      onBlur={leave}
      onKeyDown={onKeyDown}
    >
      {topRow && bottomRow && !viewer.onScreen.isAll && (
        <i class="on-screen" style={span(barOfId(topRow.id), barOfId(bottomRow.lastId))} />
      )}
      {breaks.map((bar) => <i key={bar} class="break" style={{ left: percent(bar / bars.length) }} />)}
      <svg viewBox={`0 0 ${bars.length} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        {bars.some((bar, index) => sum(bar) + bar[LOSSES]! < totals[index]!) && (
          <path class="all" d={outlineOf(totals)} />
        )}
        {pathsOf(bars).map((path, index) => (
          <path key={index} class={`p${PRIORITY_LETTERS[index]}`} d={path} />
        ))}
      </svg>
      {bars.map((bar, index) =>
        bar[LOSSES]! > 0 && (
          <i key={`loss ${index}`} class="lost" style={{ left: percent((index + 0.5) / bars.length) }} />
        )
      )}
      <Ticks timeline={timeline} />
      {from !== undefined && to !== undefined && (
        <>
          <i class="picked" style={span(from, to)} />
          <Tip timeline={timeline} from={from} to={to} />
        </>
      )}
    </div>
  );
}
