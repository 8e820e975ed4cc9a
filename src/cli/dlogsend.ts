import type { Arguments } from "../args/getopt.ts";
import { daemonError } from "../backends/pipe/control.ts";
import { writeSocketPath } from "../backends/pipe/socket_paths.ts";
import { loadConfig } from "../config/config.ts";
import { LineReader } from "../format/line_reader.ts";
import { openSavedLog } from "../format/saved/open.ts";
import { Sender } from "../libdlog/sender.ts";
import { CORE_BUFFERS } from "../log/buffer.ts";
import { Step } from "../log/entry_stream.ts";
import { DlogError, usageError } from "../log/errors.ts";
import { parsePriority } from "../log/priority.ts";
import type { Text } from "../log/utf8.ts";
import { monotonicMs, sleep } from "../sys/clock.ts";
import { STDIN } from "../sys/fd.ts";
import { readWaiting } from "../sys/poll.ts";
import { check } from "../sys/system_error.ts";
import { print, type Tool } from "./tool.ts";

/** How long a daemon may take no bytes before it counts as stopped and not merely busy. */
const PATIENCE_MS = 5000;
const MAX_PAUSE_S = 3600;

const OPTIONS = {
  priority: {
    short: "p",
    value: "PRIORITY",
    choices: ["V", "D", "I", "W", "E", "F"],
    help: "a letter or a name (default: I)",
  },
  tag: { short: "t", value: "TAG", help: "the tag (default: DLOG_SEND)" },
  buffer: {
    short: "b",
    value: "BUFFER",
    choices: CORE_BUFFERS,
    help: `${CORE_BUFFERS.join(", ")} (default: main)`,
  },
  count: { short: "c", value: "N", help: "send the message, each line or the replayed file N times" },
  delay: { short: "d", value: "SECONDS", help: "pause between entries; fractions are allowed" },
  "delay-every": { short: "f", value: "N", help: "pause only after every N entries" },
  statistics: { short: "s", help: "print how many entries were sent and lost, and how fast" },
  replay: { value: "FILE", help: "send the tag, priority and message of each entry of a saved log" },
} as const;

type SendArguments = Arguments<keyof typeof OPTIONS>;
type Send = (priority: number, tag: Text, message: Text) => void;

function parsePauseMs(text: string = "0"): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= MAX_PAUSE_S) return Number(text) * 1000;
  throw usageError(`--delay takes seconds from 0 to ${MAX_PAUSE_S}, not '${text}'`);
}

function replay(path: string, send: Send): void {
  const source = openSavedLog(path);
  for (let step; (step = source.advance()) !== Step.END;) {
    if (step === Step.ENTRY) {
      send(source.entry.priority, source.entry.tagBytes(), source.entry.messageBytes());
    }
  }
  source.close();
}

/** Calls `send` for each entry that the command line asks for. */
function forEachEntry(args: SendArguments, send: Send): void {
  const priority = parsePriority(args.text("priority") ?? "I");
  const tag = args.text("tag") ?? "DLOG_SEND";
  const count = args.integer("count", 0) ?? 1;
  const file = args.text("replay");
  const repeat = (action: () => void): void => {
    for (let done = 0; done < count; done++) action();
  };
  if (priority === undefined) {
    throw usageError(`--priority takes one of V D I W E F or its name, not '${args.text("priority")}'`);
  }
  if (file !== undefined && args.operands.length > 0) throw usageError("--replay takes no message");
  if (file !== undefined) return repeat(() => replay(file, send));
  const message = args.operands.join(" ");
  if (args.operands.length > 0) return repeat(() => send(priority, tag, message));
  const lines = new LineReader((into) => check(readWaiting(STDIN, into), "read stdin"));
  while (lines.next()) repeat(() => send(priority, tag, lines.bytes.subarray(lines.start, lines.end)));
}

function run(args: SendArguments): void {
  const buffer = args.choice("buffer", CORE_BUFFERS) ?? "main";
  const pauseMs = parsePauseMs(args.text("delay"));
  const pauseEvery = args.integer("delay-every", 1) ?? 1;
  const config = loadConfig();
  const sender = new Sender(config, { timeoutMs: Math.max(PATIENCE_MS, config.get("write_timeout_ms")) });
  const startMs = monotonicMs();
  let total = 0;
  let lost = 0;
  let errno = 0;
  forEachEntry(args, (priority, tag, message) => {
    if (pauseMs > 0 && total > 0 && total % pauseEvery === 0) sleep(pauseMs);
    const result = sender.send(buffer, priority, tag, message);
    total++;
    if (result >= 0) return;
    lost++;
    errno = result;
  });
  sender.finish();
  const seconds = (monotonicMs() - startMs) / 1000;
  if (args.has("statistics")) {
    print(
      `${total - lost} sent, ${lost} lost, in ${seconds.toFixed(3)} s (${
        Math.round(total / seconds)
      } per second)\n`,
    );
  }
  if (lost === 0) return;
  const { code, message } = daemonError(errno, writeSocketPath(config, buffer));
  throw new DlogError(code, `${lost} of ${total} entries lost: ${message}`);
}

export const dlogsend: Tool<typeof OPTIONS> = {
  name: "dlogsend",
  summary: "write entries to the system log",
  usage: ["[options] [message ...]"],
  options: OPTIONS,
  notes: [
    "With no message, each line of stdin is an entry. It waits while the daemon is busy, and exits 1 if an entry was lost.",
  ],
  examples: [
    ["dlogsend -p W -t backup disk is nearly full", "one warning"],
    ["make 2>&1 | dlogsend -t build", "a program's output, line by line"],
    ["dlogsend --replay saved.log", "a saved log, sent again"],
  ],
  run,
};
