// The logd socket. Requests and replies are text that ends in a NUL.
import { detectBackend } from "../../backends/detect.ts";
import { openCoreReader } from "../../backends/readers.ts";
import type { Config } from "../../config/config.ts";
import { isCoreBuffer } from "../../model/buffer.ts";
import { messageOf } from "../../model/errors.ts";
import { ANDROID_BUFFERS } from "../../protocol/android/buffers.ts";
import { Errno } from "../../sys/errno.ts";
import { write } from "../../sys/fd.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { Connection } from "../loop/connections.ts";
import { warn } from "../loop/diagnostics.ts";
import { resizeBuffer } from "./control.ts";

const MAX_COMMAND_BYTES = 1024;

/** A buffer that the daemon does not keep is empty, so that a client which goes through all of them succeeds. */
type Command = (
  buffer: LogBuffer | undefined,
  argument: string | undefined,
  config: Config,
) => string | number | Promise<string>;

function clear(buffer: LogBuffer | undefined, _: string | undefined, config: Config): string {
  try {
    // On the other backends, the daemon's core buffers are only copies.
    if (buffer && detectBackend(config) !== "pipe" && isCoreBuffer(buffer.name)) {
      openCoreReader(config).clear(buffer.name);
    }
  } catch (error) {
    warn(messageOf(error));
    return "busy";
  }
  buffer?.clear();
  return "success";
}

async function setLogSize(buffer: LogBuffer | undefined, size: string | undefined): Promise<string> {
  if (size === undefined) return "Missing Argument";
  const errno = buffer === undefined ? Errno.EINVAL : await resizeBuffer(buffer, Number(size));
  return errno === 0 ? "success" : errno === Errno.EINVAL ? "Range Error" : "busy";
}

const COMMANDS: ReadonlyMap<string, Command> = new Map<string, Command>([
  ["clear", clear],
  ["getLogSize", (buffer) => buffer?.ring.capacityBytes ?? 0],
  ["getLogSizeReadable", (buffer) => buffer?.ring.usedBytes ?? 0],
  ["getLogSizeUsed", (buffer) => buffer?.ring.usedBytes ?? 0],
  ["setLogSize", setLogSize],
]);

/** Runs one request on the buffers, which are given by Android's number, and returns the reply. */
export function runCommand(
  request: string,
  buffers: readonly (LogBuffer | undefined)[],
  config: Config,
): string | Promise<string> {
  const [name = "", id, argument] = request.trim().split(/ +/);
  const command = COMMANDS.get(name);
  if (command === undefined) return "500 Command not recognized";
  if (id === undefined) return "Missing Argument";
  if (!/^\d+$/.test(id) || Number(id) >= ANDROID_BUFFERS.length) return "Range Error";
  const reply = command(buffers[Number(id)], argument, config);
  return typeof reply === "number" ? String(reply) : reply;
}

/** Answers each complete request. A client that does not read its replies is disconnected. */
export async function serveCommands(
  connection: Connection,
  buffers: readonly (LogBuffer | undefined)[],
  config: Config,
): Promise<void> {
  const end = connection.input.lastIndexOf(0) + 1;
  const requests = String.fromCharCode(...connection.input.subarray(0, end)).split("\0").slice(0, -1);
  connection.input = connection.input.subarray(end);
  const replies: string[] = [];
  for (const request of requests) {
    // A busy loop runs no promise's callback for a while, so only a resize is awaited.
    const reply = runCommand(request, buffers, config);
    replies.push(typeof reply === "string" ? reply : await reply);
  }
  const isTooLarge = connection.input.length >= MAX_COMMAND_BYTES;
  if (isTooLarge) replies.push("500 Command too large for buffer");
  const bytes = new TextEncoder().encode(replies.map((reply) => `${reply}\0`).join(""));
  if ((bytes.length > 0 && write(connection.socket, bytes) !== bytes.length) || isTooLarge) {
    connection.close();
  } else connection.readMore();
}
