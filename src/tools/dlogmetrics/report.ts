// What both the tables and `--json` show. The field names are those of the JSON, so they must not change.
import { BUFFERS } from "../../model/buffer.ts";
import { assert } from "../../model/invariant.ts";
import { priorityLetter } from "../../model/priority.ts";
import { ABSENT } from "../../model/raw_entry.ts";
import { type Counts, type Loss, Row, type Rows } from "./counts.ts";
import type { Survey } from "./survey.ts";

export const SORT_KEYS = ["entries", "bytes", "rate"] as const;
export type SortKey = (typeof SORT_KEYS)[number];

export interface Amounts {
  entries: number;
  bytes: number;
  /** Entries per second. */
  rate: number | undefined;
}

export interface BufferReport extends Amounts {
  buffer: string | undefined;
  span_s: number | undefined;
  used_bytes: number | undefined;
  capacity_bytes: number | undefined;
  /** Bytes of text stored for each byte used. */
  compression: number | undefined;
}

/** A row without its key stands for all that got no row of their own. */
export interface Report extends Amounts {
  lost: number;
  buffers: BufferReport[];
  tags: (Amounts & { tag: string | undefined })[];
  processes: (Amounts & { pid: number | undefined; name: string | undefined; latest_tag: string })[];
  priorities: (Amounts & { priority: string })[];
  losses: Loss[];
}

export interface ReportOptions {
  sort: SortKey;
  rateOf(row: Row<unknown>): number | undefined;
  nameOf(pid: number): string | undefined;
}

/** A burst within one second is not scaled up to a rate that never was. */
const MIN_SPAN_S = 1;

function rounded(value: number | undefined): number | undefined {
  return value === undefined ? undefined : Number(value < 1 ? value.toPrecision(3) : value.toFixed(3));
}

function total(values: readonly (number | undefined)[]): number | undefined {
  return values.reduce((sum, value) => value === undefined ? sum : (sum ?? 0) + value, undefined);
}

/** A row's entries in each buffer over the time that the buffer spans, since buffers span very different times. */
export function averageRate(counts: Counts, row: Row<unknown>): number | undefined {
  return total(row.entriesBySlot.map((entries, slot) => {
    const spanS = counts.spanS(slot);
    return entries === 0 || spanS === undefined ? undefined : entries / Math.max(MIN_SPAN_S, spanS);
  }));
}

function storage({ counts, usage }: Survey, slot: number): Omit<BufferReport, keyof Amounts> {
  const { usedBytes, capacityBytes, entries: storedEntries } = usage.get(slot) ?? {};
  const { entries = 0, bytes = 0 } = counts.buffers.get(slot) ?? {};
  return {
    buffer: BUFFERS[slot],
    span_s: rounded(counts.spanS(slot)),
    used_bytes: usedBytes,
    capacity_bytes: capacityBytes,
    // Only the daemon's rings are compressed, and only they know their number of entries.
    compression: usedBytes && storedEntries && entries ? rounded(bytes / usedBytes) : undefined,
  };
}

/**
 * `stored` describes the buffers. `counts` is `stored.counts`, except in the live view, where new entries add
 * to it.
 */
export function buildReport(counts: Counts, stored: Survey, { sort, rateOf, nameOf }: ReportOptions): Report {
  const amounts = (row: Row<unknown>): Amounts => ({
    entries: row.entries,
    bytes: row.bytes,
    rate: rounded(rateOf(row)),
  });
  const ranked = <Key, Head>(rows: Rows<Key>, head: (row: Row<Key>) => Head): (Head & Amounts)[] =>
    [...rows.values()].map((row) => ({ ...head(row), ...amounts(row) }))
      .sort((a, b) => (b[sort] ?? 0) - (a[sort] ?? 0) || b.entries - a.entries);
  const slots = [...new Set([...stored.usage.keys(), ...counts.buffers.keys()])] as number[];
  const buffers = slots.sort((a, b) => a - b)
    .map((slot) => ({ ...storage(stored, slot), ...amounts(counts.buffers.get(slot) ?? new Row(slot)) }));
  const losses = [...counts.losses.values()].sort((a, b) => b.entries - a.entries);
  return {
    entries: total(buffers.map(({ entries }) => entries)) ?? 0,
    bytes: total(buffers.map(({ bytes }) => bytes)) ?? 0,
    rate: rounded(total(buffers.map(({ rate }) => rate))),
    lost: total(losses.map(({ entries }) => entries)) ?? 0,
    buffers,
    tags: ranked(counts.tags, ({ key }) => ({ tag: key })),
    processes: ranked(counts.processes, ({ key = ABSENT, latestTag, latestName }) => ({
      pid: key === ABSENT ? undefined : key,
      name: key > 0 ? latestName || nameOf(key) : undefined,
      latest_tag: latestTag,
    })),
    priorities: ranked(counts.priorities, ({ key }) => {
      assert(key !== undefined, "there are more priorities than a table has rows");
      return { priority: priorityLetter(key) };
    }),
    losses,
  };
}
