// What a host can open, and how each service frames a command's output.
import { viewOf } from "../../model/bytes.ts";
import { Char } from "../../model/char.ts";
import { SHELL_HEADER_BYTES, ShellFrame, shellFrameHeader } from "../../protocol/android/adb_packet.ts";
import type { Channel } from "./channel.ts";
import { type Programs, runCommandLine } from "./shell.ts";

type Service = (channel: Channel) => Promise<void>;

const CONTROL_C = 3;
const SDB_CAPABILITIES =
  "secure_protocol:disabled\nintershell_support:disabled\nfilesync_support:disabled\nrootonoff_support:disabled\nlog_enable:disabled\n";
const encoder = new TextEncoder();

/** A pseudo-terminal would add the carriage returns, and the host's terminal is raw while it uses one. */
function withCarriageReturns(bytes: Uint8Array): Uint8Array {
  const result = new Uint8Array(2 * bytes.length);
  let length = 0;
  for (const byte of bytes) {
    if (byte === Char.LF) result[length++] = Char.CR;
    result[length++] = byte;
  }
  return result.subarray(0, length);
}

interface Framing {
  /** Version 2 of the shell service keeps stderr apart, and has an exit status. */
  isFramed: boolean;
  hasPty: boolean;
  mayReachTerminal: boolean;
}

function commandService(
  line: string,
  programs: Programs,
  { isFramed, hasPty, mayReachTerminal }: Framing,
): Service {
  return async (channel) => {
    const interrupt = new AbortController();
    channel.onInput = (input) => {
      const typed = !isFramed
        ? input
        : input[0] === ShellFrame.STDIN
        ? input.subarray(SHELL_HEADER_BYTES)
        : undefined;
      if (hasPty && typed?.includes(CONTROL_C)) interrupt.abort();
    };
    const writer = (kind: number) => async (output: Uint8Array): Promise<void> => {
      const bytes = hasPty ? withCarriageReturns(output) : output;
      const step = channel.maxPayloadBytes - SHELL_HEADER_BYTES;
      for (let at = 0; at < bytes.length; at += step) {
        const part = bytes.subarray(at, at + step);
        await channel.write(...isFramed ? [shellFrameHeader(kind, part.length)] : [], part);
      }
    };
    const status = await runCommandLine(line, programs, {
      stdout: writer(ShellFrame.STDOUT),
      stderr: writer(ShellFrame.STDERR),
      signal: AbortSignal.any([channel.signal, interrupt.signal]),
      mayReachTerminal,
      logTags: "",
    });
    if (isFramed) await channel.write(shellFrameHeader(ShellFrame.EXIT, 1), Uint8Array.of(status));
  };
}

/** Debuggers ask for the processes that they could attach to, and wait for changes. */
async function trackNothing(channel: Channel): Promise<void> {
  const ended = new Promise((resolve) => channel.signal.addEventListener("abort", resolve));
  await channel.write(encoder.encode("0000"));
  if (!channel.signal.aborted) await ended;
}

function sendCapabilities(channel: Channel): Promise<void> {
  const length = new Uint8Array(2);
  viewOf(length).setUint16(0, SDB_CAPABILITIES.length, true);
  return channel.write(length, encoder.encode(SDB_CAPABILITIES));
}

/** The service that a host's OPEN names, if it is one of ours. */
export function findService(request: string, programs: Programs): Service | undefined {
  const [, head = "", rest = ""] = /^([^:]*):?(.*)$/s.exec(request) ?? [];
  const [name, ...options] = head.split(",");
  const raw = { isFramed: false, hasPty: false, mayReachTerminal: false };
  switch (name) {
    case "shell":
      return commandService(rest, programs, {
        isFramed: options.includes("v2"),
        hasPty: options.includes("pty"),
        mayReachTerminal: true,
      });
    case "exec":
      return commandService(rest, programs, raw);
    case "log":
      return /^\w+$/.test(rest)
        ? commandService(`logcat -B -b ${rest} 2>/dev/null`, programs, raw)
        : undefined;
    case "track-jdwp":
      return trackNothing;
    case "capability":
      return sendCapabilities;
    default:
      return undefined;
  }
}
