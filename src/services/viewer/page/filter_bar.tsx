import type { VNode } from "preact";
import { FACETS, PRIORITY_LETTERS } from "../messages.ts";
import { isFiltering } from "./address.ts";
import { Button, classes, Icon, keepFocus, type Props } from "./controls.tsx";
import { dateOf, momentOf, PRIORITY_NAMES, shortCount, timeOf, visible } from "./format.ts";

function Chip(
  { label, value, isNot, remove }: { label: string; value: string; isNot?: boolean; remove(): void },
): VNode {
  return (
    <button
      type="button"
      class={classes("chip", isNot && "not")}
      title="Remove"
      onMouseDown={keepFocus}
      onClick={remove}
    >
      <span>{isNot ? `not ${label}` : label}</span> <b>{visible(value)}</b>
      <Icon name="close" />
    </button>
  );
}

function RangeChip({ viewer }: Props): VNode | null {
  const { sinceMs, untilMs } = viewer.filter;
  const clock = viewer.summary?.timeline.clock ?? "wall";
  const remove = (): void => viewer.setFilter({ sinceMs: null, untilMs: null });
  if (sinceMs === null) {
    return untilMs === null ? null : <Chip label="until" value={momentOf(untilMs, clock)} remove={remove} />;
  }
  if (untilMs === null) return <Chip label="since" value={momentOf(sinceMs, clock)} remove={remove} />;
  const format = dateOf(sinceMs, clock) === dateOf(untilMs, clock) ? timeOf : momentOf;
  return (
    <Chip
      label="time"
      value={`${format(sinceMs, clock)} – ${format(untilMs, clock)}`}
      remove={remove}
    />
  );
}

export function FilterBar({ viewer }: Props): VNode {
  const { filter, summary } = viewer;
  return (
    <div class="filter-bar">
      <div class="priorities" role="group" aria-label="Priorities">
        {[...PRIORITY_LETTERS].map((letter, index) => (
          <button
            key={letter}
            type="button"
            class={classes(`p${letter}`, !summary?.priorities[index] && "none")}
            aria-label={PRIORITY_NAMES[letter]}
            aria-pressed={filter.priorities.includes(letter)}
            title={`${PRIORITY_NAMES[letter]} and above (${index + 1}). With Shift, switch only this one.`}
            onMouseDown={keepFocus}
            onClick={({ shiftKey }) => viewer.choosePriority(letter, shiftKey)}
          >
            <b class="badge">{letter}</b>
            <span>{shortCount(summary?.priorities[index] ?? 0)}</span>
          </button>
        ))}
      </div>
      <div class="chips">
        <RangeChip viewer={viewer} />
        {FACETS.flatMap((facet) =>
          (["only", "not"] as const).flatMap((list) =>
            filter[list][facet].map((name) => (
              <Chip
                key={`${list} ${facet} ${name}`}
                label={facet}
                value={name}
                isNot={list === "not"}
                remove={() => viewer.toggleFacet(facet, name, list)}
              />
            ))
          )
        )}
      </div>
      <div class="actions">
        <Button
          icon="context"
          label="Show in context"
          shortcut="c"
          pressed={filter.context}
          disabled={!isFiltering(filter)}
          onClick={() => viewer.toggleContext()}
        >
          Context
        </Button>
        <Button
          icon="wrap"
          label="Wrap lines"
          shortcut="w"
          kind="optional"
          pressed={viewer.address.wrap}
          onClick={() => viewer.toggleWrap()}
        >
          Wrap
        </Button>
        <hr />
        <span class="caption">Errors</span>
        <Button icon="up" label="Previous error" shortcut="E" onClick={() => viewer.seek("error", -1)} />
        <Button icon="down" label="Next error" shortcut="e" onClick={() => viewer.seek("error", 1)} />
      </div>
    </div>
  );
}
