// Stands in for the shell: it knows a few commands by name, and starts nothing else.
import { DlogError, messageOf, printable } from "../../model/errors.ts";
import { type Command, parseCommandLine } from "./command_line.ts";
import { getprop, ps } from "./device.ts";

/** What a command runs with. Output waits for as long as the host does not take it. */
export interface Job {
  stdout(bytes: Uint8Array): Promise<void>;
  stderr(bytes: Uint8Array): Promise<void>;
  signal: AbortSignal;
  /** A host does not say whether it shows the output on a terminal, so only `exec:` and `log:` are taken not to. */
  mayReachTerminal: boolean;
  /** The value of ANDROID_LOG_TAGS. */
  logTags: string;
}

/** Commands by name. Each returns its exit status, or throws. */
export type Programs = Readonly<Record<string, (args: string[], job: Job) => Promise<number>>>;

const NOT_FOUND = 127;
const encoder = new TextEncoder();

const TEXT_COMMANDS: Readonly<Record<string, (args: string[]) => string>> = {
  echo: (args) => `${args.join(" ")}\n`,
  getprop,
  ps,
};

async function complain(job: Job, name: string, message: string, status: number): Promise<number> {
  await job.stderr(encoder.encode(`${name}: ${printable(message)}\n`));
  return status;
}

function fail(job: Job, name: string, error: unknown): Promise<number> {
  const isUsage = error instanceof DlogError && error.code === "invalid-argument";
  return complain(job, name, messageOf(error), isUsage ? 2 : 1);
}

function refuse(job: Job, programs: Programs, what: string): Promise<number> {
  const served = Object.keys(programs).join(" and ");
  return complain(job, "dlog_adbd", `${what}: this device serves only its log, through ${served}`, NOT_FOUND);
}

async function runProgram([path = "", ...args]: string[], programs: Programs, job: Job): Promise<number> {
  const name = path.replace(/^(\/usr|\/system)?\/bin\//, "");
  const program = Object.hasOwn(programs, name) ? programs[name] : undefined;
  const text = Object.hasOwn(TEXT_COMMANDS, name) ? TEXT_COMMANDS[name] : undefined;
  try {
    if (program !== undefined) return await program(args, job);
    if (text === undefined) return await refuse(job, programs, `cannot run '${path}'`);
    await job.stdout(encoder.encode(text(args)));
    return 0;
  } catch (error) {
    return await fail(job, name, error);
  }
}

/** Takes `export`, `exec` and the one variable off the front of a command. adb 29 quotes the value twice. */
function takePrefixes(words: string[], job: Job): string[] {
  const [first = "", ...rest] = words;
  const logTags = /^ANDROID_LOG_TAGS=('?)(.*)\1$/s.exec(first)?.[2];
  if (logTags !== undefined) job.logTags = logTags;
  const isPrefix = logTags !== undefined || first === "exec" ||
    (first === "export" && rest[0]?.startsWith("ANDROID_LOG_TAGS="));
  return isPrefix ? takePrefixes(rest, job) : words;
}

/** Returns the last command's exit status. */
export async function runCommandLine(line: string, programs: Programs, job: Job): Promise<number> {
  let commands: Command[];
  try {
    commands = parseCommandLine(line);
  } catch (error) {
    return await fail(job, "dlog_adbd", error);
  }
  if (commands.length === 0) return await refuse(job, programs, "there is no shell");
  const sinks = { kept: job.stderr, "with-stdout": job.stdout, discarded: () => Promise.resolve() };
  let status = 0;
  for (const command of commands) {
    if (job.signal.aborted || (command.needsSuccess && status !== 0)) continue;
    const words = takePrefixes(command.words, job);
    status = words.length === 0
      ? 0
      : await runProgram(words, programs, { ...job, stderr: sinks[command.stderr] });
  }
  return status;
}
