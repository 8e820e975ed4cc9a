import type { Amounts, Report } from "./report.ts";
import { type Column, renderTable } from "./table.ts";

export const SECTION_NAMES = ["buffer", "priority", "tag", "process", "loss"] as const;
export type SectionName = (typeof SECTION_NAMES)[number];

/** One table of a report. */
export interface Section {
  name: SectionName;
  rows: number;
  /** The titles, up to `maxRows` rows, and a line that says how many more there are. */
  render(maxRows: number, width: number): string[];
}

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

function sizeText(bytes: number): string {
  const power = Math.min(SIZE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const value = bytes / 1024 ** power;
  return `${value.toFixed(power > 0 && value < 100 ? 1 : 0)} ${SIZE_UNITS[power]}`;
}

function rateText(rate: number): string {
  return rate === 0 ? "0" : rate < 0.01 ? "<0.01" : rate.toFixed(rate < 1 ? 2 : rate < 100 ? 1 : 0);
}

function durationText(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(1)}s`;
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours === 0) return `${minutes}m ${Math.floor(seconds % 60)}s`;
  return hours < 24 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

function orBlank(value: number | undefined, text: (value: number) => string): string {
  return value === undefined ? "" : text(value);
}

function amountColumns(report: Report): Column<Amounts>[] {
  const share = ({ entries }: Amounts): string => `${(100 * entries / (report.entries || 1)).toFixed(1)}%`;
  return [
    { title: "ENTRIES", cell: ({ entries }) => `${entries}` },
    { title: "SHARE", cell: share, dropOrder: 6 },
    { title: "BYTES", cell: ({ bytes }) => sizeText(bytes), dropOrder: 4 },
    { title: "RATE/s", cell: ({ rate }) => orBlank(rate, rateText), dropOrder: 1 },
  ];
}

function section<Item>(name: SectionName, items: readonly Item[], columns: Column<NoInfer<Item>>[]): Section {
  return {
    name,
    rows: items.length,
    render: (maxRows, width) => [
      ...renderTable(columns, items.slice(0, maxRows), width),
      ...items.length > maxRows ? [`… ${items.length - maxRows} more`] : [],
    ],
  };
}

/** The tables that have any rows. */
export function sectionsOf(report: Report, wanted: readonly SectionName[]): Section[] {
  const amounts = amountColumns(report);
  return [
    section("buffer", report.buffers, [
      { title: "BUFFER", cell: ({ buffer = "(unknown)" }) => buffer, isText: true },
      ...amounts,
      { title: "SPAN", cell: ({ span_s }) => orBlank(span_s, durationText), dropOrder: 2 },
      { title: "USED", cell: ({ used_bytes }) => orBlank(used_bytes, sizeText), dropOrder: 5 },
      { title: "SIZE", cell: ({ capacity_bytes }) => orBlank(capacity_bytes, sizeText), dropOrder: 7 },
      {
        title: "COMPR.",
        cell: ({ compression }) => orBlank(compression, (x) => `${x.toFixed(1)}x`),
        dropOrder: 3,
      },
    ]),
    section("priority", report.priorities, [
      { title: "PRIORITY", cell: (row) => row.priority, isText: true },
      ...amounts,
    ]),
    section("tag", report.tags, [{
      title: "TAG",
      cell: ({ tag = "(others)" }) => tag || "(empty)",
      isText: true,
    }, ...amounts]),
    section("process", report.processes, [
      { title: "PID", cell: ({ pid }) => `${pid ?? "-"}` },
      { title: "PROCESS", cell: ({ name = "" }) => name, isText: true, dropOrder: 0 },
      ...amounts,
      { title: "LATEST TAG", cell: (row) => row.latest_tag, isText: true, dropOrder: 5 },
    ]),
    section("loss", report.losses, [
      { title: "LOST", cell: ({ entries }) => `${entries || "?"}` },
      { title: "CAUSE", cell: ({ cause }) => cause, isText: true },
    ]),
  ].filter(({ name, rows }) => rows > 0 && wanted.includes(name));
}

export function summaryLine({ entries, bytes, rate, lost, losses }: Report): string {
  const loss = `${losses.some((cause) => cause.entries === 0) ? "at least " : ""}${lost} lost`;
  const speed = rate === undefined ? "" : `, ${rateText(rate)}/s`;
  return `${entries} ${entries === 1 ? "entry" : "entries"}, ${sizeText(bytes)}${speed}, ${loss}`;
}
