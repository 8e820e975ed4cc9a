// A heavy command runs in a second copy of this program, which can be killed and yields the CPU to the others.
import { DlogError } from "../../model/errors.ts";
import type { Job } from "../../services/adb/shell.ts";
import { becomeHelper } from "../../sys/helper_process.ts";
import { environmentVariable } from "../../sys/process.ts";
import { commandLine } from "../../sys/program_name.ts";
import { OWN_STDIO, redirectStdio } from "../shared/stdio.ts";
import { exitStatus, type Tool } from "../shared/tool.ts";

/** Holds the tool's name, whether to escape its output, and its words, as JSON. */
const VARIABLE = "DLOG_ADBD_COMMAND";

export async function runInChild(tool: Tool, words: string[], job: Job): Promise<number> {
  const child = new Deno.Command(Deno.execPath(), {
    args: commandLine(Deno.pid).slice(1),
    env: { [VARIABLE]: JSON.stringify([tool.name, job.mayReachTerminal, words]) },
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const kill = (): void => {
    try {
      child.kill("SIGKILL");
    } catch { /* It has ended already. */ }
  };
  job.signal.addEventListener("abort", kill);
  // A channel takes one write at a time.
  let lastWrite = Promise.resolve();
  const relay = async (from: ReadableStream<Uint8Array>, to: Job["stdout"]): Promise<void> => {
    for await (const bytes of from) {
      lastWrite = lastWrite.then(() => to(bytes));
      await lastWrite;
    }
  };
  const [{ code, signal }] = await Promise.all([
    child.status,
    relay(child.stdout, job.stdout),
    relay(child.stderr, job.stderr),
  ]);
  job.signal.removeEventListener("abort", kill);
  // Most hosts get no exit status, and would take what they have for the whole.
  if (signal !== null && !job.signal.aborted) {
    throw new DlogError("failed", `the device ended it with ${signal}`);
  }
  return code;
}

/** If this process is such a copy, runs its command and returns the exit status. */
export function runIfChild(tools: readonly Tool[]): Promise<number> | undefined {
  const [name, mayReachTerminal, words] = JSON.parse(environmentVariable(VARIABLE) ?? "[]");
  const tool = tools.find((tool) => tool.name === name);
  if (tool === undefined) return undefined;
  becomeHelper();
  const io = { ...OWN_STDIO, mayReachTerminal };
  redirectStdio(() => io);
  return exitStatus(tool, words);
}
