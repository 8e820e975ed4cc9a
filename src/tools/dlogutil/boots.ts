import { type BootInfo, describeBoots, noBootsError } from "../../backends/boots/list.ts";
import type { Config } from "../../config/config.ts";
import { DlogError } from "../../model/errors.ts";
import { utcOffsetSeconds } from "../../sys/time_zone.ts";
import type { ReadCommand } from "../shared/read_options.ts";
import { print } from "../shared/tool.ts";

const COLUMN_WIDTHS = [4, 32, 19, 19];

function timeText(time: Date | undefined, isUtc: boolean): string {
  if (time === undefined) return "-";
  const offsetMs = isUtc ? 0 : utcOffsetSeconds(Math.floor(time.getTime() / 1000)) * 1000;
  return new Date(time.getTime() + offsetMs).toISOString().slice(0, 19).replace("T", " ");
}

function row([offset = "", ...cells]: string[]): string {
  return [
    offset.padStart(COLUMN_WIDTHS[0] ?? 0),
    ...cells.map((cell, index) => cell.padEnd(COLUMN_WIDTHS[index + 1] ?? 0)),
  ]
    .join("  ");
}

/** Lists this device's boots, or those in the folder that `--dumpfile` names. */
export function printBoots(config: Config, { query, layout, modifiers }: ReadCommand): void {
  const [copy] = [query.file ?? []].flat();
  const boots = describeBoots(config, copy).map(({ ringIds: _, ...boot }): BootInfo => boot);
  if (boots.length === 0) {
    throw copy === undefined
      ? noBootsError(config)
      : new DlogError("failed", `${copy} is no folder of boots`);
  }
  const isUtc = modifiers.has("UTC");
  const lines = layout === "json" ? boots.map((boot) => JSON.stringify(boot)) : [
    row(["BOOT", "ID", "FIRST ENTRY", "LAST ENTRY", "END"]),
    ...boots.map(({ offset, id, first, last, end }) =>
      row([`${offset}`, id, timeText(first, isUtc), timeText(last, isUtc), end])
    ),
  ];
  print(`${lines.join("\n")}\n`);
}
