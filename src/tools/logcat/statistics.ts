import { BUFFERS } from "../../model/buffer.ts";
import { printable } from "../../model/errors.ts";
import { lostCount } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { readable } from "../../print/events/readable.ts";
import type { Formatter } from "../../print/formatter.ts";
import { androidName } from "../../protocol/android/buffers.ts";

/** Past this many rows in a table, new keys are counted together. */
const MAX_ROWS = 65_536;
const SHOWN_ROWS = 10;
const OTHERS = "(others)";
const UNKNOWN = "?";

/** Entries and their bytes of text, by some key. */
class Tally {
  readonly #rows = new Map<string | number, { entries: number; bytes: number }>();

  add(key: string | number, bytes: number): void {
    if (this.#rows.size >= MAX_ROWS && !this.#rows.has(key)) key = OTHERS;
    const row = this.#rows.get(key) ?? { entries: 0, bytes: 0 };
    row.entries++;
    row.bytes += bytes;
    this.#rows.set(key, row);
  }

  /** The largest rows. */
  text(heading: string): string {
    const line = (entries: string | number, bytes: string | number, key: string | number): string =>
      `${String(entries).padStart(9)} ${String(bytes).padStart(11)}  ${printable(String(key))}\n`;
    const rows = [...this.#rows].sort(([, a], [, b]) => b.bytes - a.bytes).slice(0, SHOWN_ROWS);
    return line("ENTRIES", "BYTES", heading) +
      rows.map(([key, row]) => line(row.entries, row.bytes, key)).join("");
  }
}

/** What `logcat -S` prints. It takes entries as a formatter does, and writes nothing for them. */
export class Statistics implements Formatter {
  readonly #tallies = { BUFFER: new Tally(), UID: new Tally(), PID: new Tally(), TAG: new Tally() };
  #lost = 0;

  write(entry: RawEntry): void {
    const { BUFFER, UID, PID, TAG } = this.#tallies;
    const bytes = entry.tagLength + entry.messageLength;
    const buffer = entry.buffer === ABSENT ? undefined : BUFFERS[entry.buffer];
    BUFFER.add(buffer === undefined ? UNKNOWN : androidName(buffer), bytes);
    UID.add(entry.uid === ABSENT ? UNKNOWN : entry.uid >>> 0, bytes);
    PID.add(entry.pid === ABSENT ? UNKNOWN : entry.pid, bytes);
    TAG.add(readable(entry).tag(), bytes);
    this.#lost += Math.max(0, lostCount(entry));
  }

  text(): string {
    const tables = Object.entries(this.#tallies).map(([heading, tally]) => tally.text(heading));
    return [...tables, `Entries reported lost: ${this.#lost}\n`].join("\n");
  }
}
