import { daemonError } from "../../backends/pipe/control.ts";
import { writeSocketPath } from "../../backends/pipe/socket_paths.ts";
import { isStream } from "../../backends/pipe/stream.ts";
import { type Config, loadConfig } from "../../config/config.ts";
import { openStream, type StreamSpec } from "../../libdlog/stream.ts";
import { CORE_BUFFERS } from "../../model/buffer.ts";
import { DlogError, usageError } from "../../model/errors.ts";
import { Priority } from "../../model/priority.ts";
import { copyDescriptor, moveDescriptor } from "../../sys/descriptors.ts";
import { Errno } from "../../sys/errno.ts";
import { STDERR, STDOUT } from "../../sys/fd.ts";
import { check, describeErrno } from "../../sys/system_error.ts";
import type { Arguments } from "../shared/getopt.ts";
import { PRIORITY_LETTERS, priorityOption } from "../shared/priority_option.ts";
import { type Tool, warn } from "../shared/tool.ts";
import { handOver } from "./hand_over.ts";

const NAME = "dlog_redirect_stdout";
/** As shells report a program that cannot be run. */
const Status = { NOT_EXECUTABLE: 126, NOT_FOUND: 127 } as const;

const OUTPUTS = [
  { fd: STDOUT, name: "stdout", prefix: "out", priority: Priority.INFO },
  { fd: STDERR, name: "stderr", prefix: "err", priority: Priority.ERROR },
] as const;

const OPTIONS = {
  outtag: { value: "TAG", help: "stdout's tag (default: STDOUT_ and the program's name)" },
  outpriority: { value: "PRIORITY", choices: PRIORITY_LETTERS, help: "stdout's priority (default: I)" },
  outbuffer: { value: "BUFFER", choices: CORE_BUFFERS, help: "stdout's buffer (default: main)" },
  errtag: { value: "TAG", help: "stderr's tag (default: STDERR_ and the program's name)" },
  errpriority: { value: "PRIORITY", choices: PRIORITY_LETTERS, help: "stderr's priority (default: E)" },
  errbuffer: { value: "BUFFER", choices: CORE_BUFFERS, help: "stderr's buffer (default: main)" },
  levels: { help: "take a line's priority from a prefix such as <3>, or from the level in a line of JSON" },
  nofallback: { help: "do not start the program if redirection fails" },
} as const;

type Output = (typeof OUTPUTS)[number];
type RedirectArguments = Arguments<keyof typeof OPTIONS>;

function specOf(args: RedirectArguments, program: string, { name, prefix, priority }: Output): StreamSpec {
  return {
    tag: args.text(`${prefix}tag`) ?? `${name.toUpperCase()}_${program.split("/").at(-1)}`,
    priority: priorityOption(args, `${prefix}priority`, priority),
    buffer: args.choice(`${prefix}buffer`, CORE_BUFFERS) ?? "main",
    levels: args.has("levels"),
  };
}

/** Connects what can be connected. Without `mayFallBack`, it throws before it has changed either output. */
function redirect(config: Config, outputs: (Output & { spec: StreamSpec })[], mayFallBack: boolean): void {
  const opened = outputs.map((output) => ({ ...output, stream: openStream(config, output.spec) }));
  const failed = opened.filter(({ stream }) => stream < 0);
  if (failed[0] !== undefined) {
    const { code, message } = daemonError(failed[0].stream, writeSocketPath(config, failed[0].spec.buffer));
    const names = failed.map(({ name }) => name).join(" and ");
    if (!mayFallBack) throw new DlogError(code, `cannot redirect ${names}: ${message}`);
    warn(NAME, `running the program with ${names} not redirected: ${message}`);
  }
  for (const { fd, name, stream } of opened) {
    if (stream >= 0) check(moveDescriptor(stream, fd), `redirect ${name}`);
  }
}

function run(args: RedirectArguments): number {
  const program = args.operands[0];
  if (program === undefined) throw usageError("name the program to run");
  const outputs = OUTPUTS.map((output) => ({ ...output, spec: specOf(args, program, output) }));
  const callersStderr = copyDescriptor(STDERR);
  redirect(loadConfig(), outputs, !args.has("nofallback"));
  const errno = handOver(args.operands);
  // Whoever started a service looks in the log, and whoever typed the command looks at the terminal.
  const problem = `cannot run ${program}: ${describeErrno(errno)}`;
  if (isStream(STDERR) && !isStream(callersStderr)) warn(NAME, problem);
  moveDescriptor(callersStderr, STDERR);
  warn(NAME, problem);
  return errno === -Errno.ENOENT ? Status.NOT_FOUND : Status.NOT_EXECUTABLE;
}

export const dlogRedirectStdout: Tool<typeof OPTIONS> = {
  name: NAME,
  summary: "run a program with its output going to the system log",
  usage: ["[options] -- PROGRAM [args]"],
  options: OPTIONS,
  stopAtOperand: true,
  notes: [
    "Each line is an entry. The program takes this process's place, so its pid, signals and exit status are its own.",
  ],
  examples: [
    ["dlog_redirect_stdout -- ./backup.sh /home", "log under STDOUT_backup.sh and STDERR_backup.sh"],
    [
      "dlog_redirect_stdout --levels --outtag shop -- node app.js",
      "a Node program that uses pino or winston",
    ],
    [
      "dlog_redirect_stdout --outtag web --outbuffer apps --nofallback -- httpd -f",
      "choose the tag and buffer, and insist on the log",
    ],
  ],
  run,
};
