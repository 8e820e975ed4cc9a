import { CORE_BUFFERS, isCoreBuffer } from "../../model/buffer.ts";
import { usageError } from "../../model/errors.ts";
import { Priority } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { LineReader } from "../../parse/line_reader.ts";
import { forEachSavedEntry } from "../../parse/open.ts";
import { readable } from "../../print/events/readable.ts";
import { sleep } from "../../sys/clock.ts";
import { STDIN } from "../../sys/fd.ts";
import { readWaiting } from "../../sys/poll.ts";
import { check } from "../../sys/system_error.ts";
import type { Arguments } from "../shared/getopt.ts";
import { PRIORITY_LETTERS, priorityOption } from "../shared/priority_option.ts";
import { warnOfUnparsed } from "../shared/saved_files.ts";
import { print, type Tool } from "../shared/tool.ts";
import { SendSession } from "./send_session.ts";

const MAX_PAUSE_S = 3600;

/** Current Tizen's names for the ways into apps, each of which has a switch of its own. */
const APIS = ["dotnet_api", "native_api"] as const;
const BUFFER_CHOICES = [...CORE_BUFFERS, ...APIS];

const OPTIONS = {
  priority: {
    short: "p",
    value: "PRIORITY",
    choices: PRIORITY_LETTERS,
    help: "a letter or a name (default: I)",
  },
  tag: { short: "t", value: "TAG", help: "the tag (default: DLOG_SEND)" },
  buffer: {
    short: "b",
    value: "BUFFER",
    choices: BUFFER_CHOICES,
    help: `${CORE_BUFFERS.join(", ")} (default: main); ${APIS.join(" and ")} lead to apps`,
  },
  count: { short: "c", value: "N", help: "send the message, each line or the replayed file N times" },
  delay: { short: "d", value: "SECONDS", help: "pause between entries; fractions are allowed" },
  "delay-every": { short: "f", value: "N", help: "pause only after every N entries" },
  statistics: { short: "s", help: "print how many entries were sent and lost, and how fast" },
  critical: { short: "k", help: "also write to the critical files, and wait until that is on the disk" },
  secure: { short: "z", help: "private data: drop it where enable_secure_logs is 0" },
  replay: { value: "FILE", help: "send the tag, priority and message of each entry of a saved log" },
} as const;

type SendArguments = Arguments<keyof typeof OPTIONS>;
type Send = (priority: number, tag: Text, message: Text) => void;

function parsePauseMs(text: string = "0"): number {
  if (/^(\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= MAX_PAUSE_S) return Number(text) * 1000;
  throw usageError(`--delay takes seconds from 0 to ${MAX_PAUSE_S}, not '${text}'`);
}

function replay(path: string, send: Send): void {
  forEachSavedEntry(path, (saved) => {
    const entry = readable(saved);
    send(entry.priority, entry.tagBytes(), entry.messageBytes());
  }, warnOfUnparsed("dlogsend"));
}

function sendLines(send: (line: Uint8Array) => void): void {
  const lines = new LineReader((into) => check(readWaiting(STDIN, into), "read stdin"));
  while (lines.next()) send(lines.bytes.subarray(lines.start, lines.end));
}

/** Checks the command line, and returns what calls `send` for each entry that it asks for. */
function entriesOf(args: SendArguments): (send: Send) => void {
  const priority = priorityOption(args, "priority", Priority.INFO);
  const tag = args.text("tag") ?? "DLOG_SEND";
  const count = args.integer("count", 0) ?? 1;
  const file = args.text("replay");
  const message = args.operands.join(" ");
  const repeat = (action: () => void): void => {
    for (let done = 0; done < count; done++) action();
  };
  if (file !== undefined && args.operands.length > 0) throw usageError("--replay takes no message");
  if (file === "-" && count > 1) throw usageError("--count cannot repeat a replay of stdin; name a file");
  if (file !== undefined) return (send) => repeat(() => replay(file, send));
  if (args.operands.length > 0) return (send) => repeat(() => send(priority, tag, message));
  return (send) => sendLines((line) => repeat(() => send(priority, tag, line)));
}

function run(args: SendArguments): void {
  const chosen = args.choice("buffer", BUFFER_CHOICES) ?? "main";
  const [buffer, api] = isCoreBuffer(chosen) ? [chosen] : ["apps" as const, chosen];
  const pauseMs = parsePauseMs(args.text("delay"));
  const pauseEvery = args.integer("delay-every", 1) ?? 1;
  const forEachEntry = entriesOf(args);
  const session = new SendSession(buffer, {
    critical: args.has("critical"),
    secure: args.has("secure"),
    api,
  });
  try {
    forEachEntry((priority, tag, message) => {
      if (pauseMs > 0 && session.total > 0 && session.total % pauseEvery === 0) sleep(pauseMs);
      session.send(priority, tag, message);
    });
  } finally {
    session.finish();
  }
  if (args.has("statistics")) print(session.statistics());
  session.reportFailures();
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
    ["dlogsend -k -p F -t watchdog rebooting", "an entry that outlasts a power cut"],
    ["dlogsend --replay saved.log", "a saved log, sent again"],
  ],
  run,
};
