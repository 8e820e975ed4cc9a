// What one daemon tells the next about a stored pipe. See docs/formats.md.
import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import type { Credentials } from "../../sys/socket.ts";

/** Changed only if a daemon that ignores unknown fields would go wrong. */
const VERSION = 1;

/** What is known of a writer's pipe without having it. */
export interface PipeFacts {
  buffer: CoreBufferName;
  peer: Credentials;
  /** The request that the pipe was made for, which names its protocol. */
  request: Uint8Array;
}

export interface PipeRecord extends PipeFacts {
  /** The name of the writer's loss ledger in the store, or "". */
  ledger: string;
}

export function encodePipeRecord({ buffer, peer: { pid, uid }, request, ledger }: PipeRecord): Uint8Array {
  const fields = { version: VERSION, buffer, pid, uid, ledger, request: [...request] };
  return new TextEncoder().encode(JSON.stringify(fields) + "\n");
}

/** Nothing for a damaged record, or one of another version. */
export function decodePipeRecord(bytes: Uint8Array): PipeRecord | undefined {
  try {
    const { version, buffer, pid, uid, ledger, request } = JSON.parse(new TextDecoder().decode(bytes));
    const isValid = version === VERSION && CORE_BUFFERS.includes(buffer) && typeof ledger === "string" &&
      Array.isArray(request) && [pid, uid, ...request].every(Number.isInteger);
    return isValid ? { buffer, peer: { pid, uid }, ledger, request: new Uint8Array(request) } : undefined;
  } catch {
    return undefined;
  }
}
