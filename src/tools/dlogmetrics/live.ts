import { printable } from "../../model/errors.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { read, STDIN } from "../../sys/fd.ts";
import { poll, pollInBackground, Ready } from "../../sys/poll.ts";
import { onSignal } from "../../sys/signals.ts";
import { wantsColor } from "../shared/print_entries.ts";
import { screenSize } from "../shared/screen_size.ts";
import { print } from "../shared/tool.ts";
import { SORT_KEYS, type SortKey } from "./report.ts";
import { renderScreen } from "./screen.ts";
import { type SectionName, sectionsOf, summaryLine } from "./sections.ts";
import type { Watch } from "./watch.ts";

/** How long entries, signals and a new window size may wait. */
const TURN_MS = 100;
/** The alternate screen, no cursor and no wrapping; and the reverse. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[?7h\x1b[?25h\x1b[?1049l";
const QUIT_KEYS = ["q", "Q", "\x03", "\x04"];

export interface LiveOptions {
  intervalMs: number;
  sort: SortKey;
  sections: readonly SectionName[];
}

function draw(watch: Watch, { sort, sections }: LiveOptions): void {
  const report = watch.report(sort);
  const heading = [summaryLine(report), printable(watch.trouble ?? `by ${sort}; s: sort, q: quit`)];
  const emphasise = (line: string): string => wantsColor("auto", true) ? `\x1b[1m${line}\x1b[m` : line;
  const size = screenSize();
  const lines = renderScreen(heading, sectionsOf(report, sections), size, emphasise);
  print(Array.from({ length: size.rows }, (_, row) => `\x1b[${row + 1}H\x1b[K${lines[row] ?? ""}`).join(""));
}

/** What has been typed. A terminal that has gone counts as a wish to quit. */
function typed(keyboard: number): string {
  if (poll([[keyboard, Ready.READ]], 0)[0] === 0) return "";
  const bytes = new Uint8Array(64);
  const count = read(keyboard, bytes);
  return count > 0 ? String.fromCharCode(...bytes.subarray(0, count)) : "q";
}

async function loop(watch: Watch, options: LiveOptions, keyboard: number): Promise<void> {
  let isStopping = false;
  let isStale = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    onSignal(signal, () => isStopping = true);
  }
  Deno.addSignalListener("SIGWINCH", () => isStale = true);
  for (let frameAtMs = monotonicMs() + TURN_MS; !isStopping;) {
    const isBusy = watch.read(monotonicMs() + TURN_MS);
    if (monotonicMs() >= frameAtMs) {
      watch.sample();
      frameAtMs = monotonicMs() + options.intervalMs;
      isStale = true;
    }
    if (isStale) draw(watch, options);
    isStale = false;
    await pollInBackground(
      [[keyboard, Ready.READ]],
      isBusy ? 0 : Math.min(TURN_MS, frameAtMs - monotonicMs()),
    );
    for (const key of typed(keyboard)) {
      isStopping ||= QUIT_KEYS.includes(key);
      if (key === "s") options.sort = SORT_KEYS[SORT_KEYS.indexOf(options.sort) + 1] ?? SORT_KEYS[0];
      isStale = true;
    }
  }
}

/** Runs the view until the user quits, and leaves the terminal as it was. */
export async function showLive(watch: Watch, options: LiveOptions): Promise<void> {
  const hasKeyboard = Deno.stdin.isTerminal();
  if (hasKeyboard) Deno.stdin.setRaw(true);
  print(ENTER);
  try {
    await loop(watch, { ...options }, hasKeyboard ? STDIN : -1);
  } finally {
    print(LEAVE);
    if (hasKeyboard) Deno.stdin.setRaw(false);
  }
}
