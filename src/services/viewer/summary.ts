// Turns a search's results into counts: the lists of facets, and the timeline.
import { BLOCK_ENTRIES, Flag } from "./block.ts";
import { type Facet, perFacet, PRIORITY_LETTERS, type Summary, type Timeline } from "./messages.ts";
import { clockOf } from "./rows.ts";
import { priorityIndex, type Search } from "./search.ts";
import { MAX_GAP_MS } from "./store.ts";

const MAX_LISTED = 200;
const BARS = 160;
const LOSSES = PRIORITY_LETTERS.length;
/** A change of the clock that is marked on the timeline. */
const BREAK_MS = 20 * MAX_GAP_MS;

function listFacet(search: Search, facet: Facet, find: string): Summary["facets"][Facet] {
  const chosen = [...search.filter.only[facet], ...search.filter.not[facet]];
  const values = search.store.names[facet]
    .map((name, id): [string, number] => [name, search.counts[facet][id]!])
    .filter(([name, count]) => name !== "" && (count > 0 || chosen.includes(name)))
    .filter(([name]) => name.toLowerCase().includes(find.toLowerCase()))
    .sort((first, second) => second[1] - first[1]);
  return { distinct: values.length, values: values.slice(0, MAX_LISTED) };
}

/** The ids that the timeline covers: all that were searched, or those from the first to the last in the range. */
function extentOf({ store, filter, endId }: Search): [firstId: number, lastId: number] {
  const isInRange = (id: number): boolean => {
    const timeMs = store.blockOf(id).timesMs[id % BLOCK_ENTRIES]!;
    return timeMs >= (filter.sinceMs ?? -Infinity) && timeMs <= (filter.untilMs ?? Infinity);
  };
  let [firstId, lastId] = [store.firstId, endId - 1];
  while (firstId <= lastId && !isInRange(firstId)) firstId++;
  while (firstId <= lastId && !isInRange(lastId)) lastId--;
  return [firstId, lastId];
}

function timelineOf(search: Search): Timeline {
  const timeline: Timeline = {
    clock: "wall",
    bars: [],
    totals: [],
    startsMs: [],
    endsMs: [],
    ids: [],
    breaks: [],
  };
  const [firstId, lastId] = extentOf(search);
  if (firstId > lastId) return timeline;
  const { store } = search;
  const { bars, totals, startsMs, endsMs, ids, breaks } = timeline;
  const start = store.blockOf(firstId).positions[firstId % BLOCK_ENTRIES]!;
  const span = store.blockOf(lastId).positions[lastId % BLOCK_ENTRIES]! - start + 1;
  const barMs = span / Math.min(BARS, span);
  timeline.clock = clockOf(store.blockOf(lastId).flags[lastId % BLOCK_ENTRIES]!);
  let previousMs = store.blockOf(firstId).timesMs[firstId % BLOCK_ENTRIES]!;
  let previousPosition = start;
  for (const { block, misses } of search.searched) {
    const end = Math.min(block.length, lastId + 1 - block.firstId);
    for (let index = Math.max(0, firstId - block.firstId); index < end; index++) {
      const timeMs = block.timesMs[index]!;
      const position = block.positions[index]!;
      const bar = Math.floor((position - start) / barMs);
      while (bars.length <= bar) {
        // An empty bar's time is counted on from the entry before it.
        const emptyMs = Math.round(previousMs + start + bars.length * barMs - previousPosition);
        startsMs.push(bars.length === bar ? timeMs : emptyMs);
        endsMs.push(startsMs.at(-1)!);
        ids.push(block.firstId + index);
        totals.push(0);
        bars.push(new Array(LOSSES + 1).fill(0));
      }
      if (timeMs < startsMs[bar]!) startsMs[bar] = timeMs;
      if (timeMs > endsMs[bar]!) endsMs[bar] = timeMs;
      if (Math.abs(timeMs - previousMs) > BREAK_MS && breaks.at(-1) !== bar) breaks.push(bar);
      previousMs = timeMs;
      previousPosition = position;
      totals[bar]!++;
      if (misses[index] !== 0) continue;
      bars[bar]![block.flags[index]! & Flag.LOSS ? LOSSES : priorityIndex(block.priorities[index]!)]!++;
    }
  }
  return timeline;
}

export function summarize(search: Search, find: string): Summary {
  return {
    priorities: [...search.priorityCounts],
    facets: perFacet((facet) => listFacet(search, facet, find)),
    losses: search.losses,
    timeline: timelineOf(search),
  };
}
