// What the page and the server say to each other, as JSON on one WebSocket. Both come from one build.

/** The most entries, and bytes of their text, that are held for one source. Past either, the oldest are dropped. */
export const MAX_ENTRIES = 2_000_000;
export const MAX_TEXT_BYTES = 512 * 1024 * 1024;
/** How many rows are sent on each side of the place that the page looks at. */
export const ROWS_EACH_SIDE = 120;
export const PRIORITY_LETTERS = "VDIWEF";

export const FACETS = ["buffer", "program", "tag"] as const;
/** A field whose values are listed with counts, and can be included or excluded. */
export type Facet = (typeof FACETS)[number];

export function perFacet<T>(make: (facet: Facet) => T): Record<Facet, T> {
  return { buffer: make("buffer"), program: make("program"), tag: make("tag") };
}

export interface Filter {
  query: string;
  /** The letters of the priorities that are shown. */
  priorities: string;
  only: Record<Facet, string[]>;
  not: Record<Facet, string[]>;
  sinceMs: number | null;
  untilMs: number | null;
  /** Whether the entries that do not match are shown too. */
  context: boolean;
}

/** An id numbers an entry within its source, from 0, and is never used again. */
export type Place =
  | { at: "start" }
  | { at: "end" }
  | { at: "entry"; id: number }
  /** From 0 to 1, among the rows. */
  | { at: "rows"; fraction: number }
  | { at: "error" | "match"; id: number; direction: 1 | -1 };

export interface View {
  source: string;
  filter: Filter;
  /** Narrows the lists of facets. */
  find: string;
  /** A paused view takes no new entries. */
  paused: boolean;
}

export type Request =
  /** Frames repeat `serial`, so that the page can tell which of its requests they answer. */
  | { type: "show"; serial: number; view: View; place: Place }
  | { type: "details"; id: number }
  /** The page has drawn the last frame. No other is sent until then. */
  | { type: "drawn" };

/** `none` is for layouts without times, where an entry's id stands in for one. */
export type Clock = "wall" | "uptime" | "none";

export type Range = [start: number, end: number];

/** An entry, with the lines of a stack trace that were logged one by one after it. */
export interface Row {
  id: number;
  lastId: number;
  timeMs: number;
  clock: Clock;
  priority: string;
  pid: number;
  tid: number;
  process: string;
  tag: string;
  message: string;
  /** Whether `message` is only the start of a longer one. */
  isCut: boolean;
  /** Where the query was found. */
  marks: { tag: Range[]; process: Range[]; message: Range[] };
  isMatch: boolean;
  isLoss: boolean;
}

export interface Timeline {
  clock: Clock;
  /** Each bar's count of entries at each priority, and then of losses. */
  bars: number[][];
  /** Each bar's count of all entries, whether they match or not. */
  totals: number[];
  /** The earliest and the latest time in each bar. */
  startsMs: number[];
  endsMs: number[];
  /** The first id in or after each bar. */
  ids: number[];
  /** The bars in which the clock jumps, or a long silence was cut out. */
  breaks: number[];
}

export interface Summary {
  /** Each priority's and facet's counts leave its own condition out, so they say what a click would show. */
  priorities: number[];
  facets: Record<Facet, { distinct: number; values: [name: string, count: number][] }>;
  losses: number;
  timeline: Timeline;
}

export interface QueryProblem {
  reason: string;
  start: number;
  end: number;
}

export interface SourceState {
  phase: "reading" | "live" | "ended" | "waiting" | "failed";
  /** Why it waits or has failed. */
  reason?: string;
}

export interface Frame {
  type: "frame";
  state: SourceState;
  held: number;
  dropped: number;
  /** Entries that came during a pause. */
  waiting: number;
  matches: number;
  /** From 0 to 1: how much has been searched. */
  progress: number;
  problem: QueryProblem | null;

  /** Absent while the search has not reached the place. */
  window?: RowWindow;
  /** Absent if the last one still holds, or is very recent. */
  summary?: Summary;
}

export interface RowWindow {
  serial: number;
  rows: Row[];
  firstIndex: number;
  totalRows: number;
  /** The row that the place led to, or null if there is none. */
  foundId: number | null;
}

export interface SourceInfo {
  key: string;
  kind: "live" | "boot" | "file" | "device";
  name: string;
  note: string;
}

export interface Details {
  type: "details";
  id: number;
  /** The entry in the `json` layout. */
  fields: Record<string, string | number>;
  message: string;
}

/** `deviceHelp` says how to get devices, where none is listed. */
export type Reply = Frame | Details | { type: "sources"; sources: SourceInfo[]; deviceHelp: string };
