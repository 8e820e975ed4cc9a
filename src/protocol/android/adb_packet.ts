// The packets of adb and sdb: six little-endian u32, then a payload.
import { viewOf } from "../../model/bytes.ts";
import { DlogError } from "../../model/errors.ts";

export const ADB_HEADER_BYTES = 24;
const At = { COMMAND: 0, FIRST: 4, SECOND: 8, LENGTH: 12, SUM: 16, INVERTED_COMMAND: 20 } as const;

/** Each is its four letters. */
export const AdbCommand = {
  CNXN: 0x4e584e43,
  AUTH: 0x48545541,
  OPEN: 0x4e45504f,
  OKAY: 0x59414b4f,
  WRTE: 0x45545257,
  CLSE: 0x45534c43,
} as const;

/** The first number of an AUTH packet. */
export const AdbAuth = { TOKEN: 1, SIGNATURE: 2, PUBLIC_KEY: 3 } as const;

/** The first number of a CNXN packet. From `ADB` on, neither side looks at a payload's sum. */
export const AdbVersion = { SDB_HOST: 0x00100000, SDB_DEVICE: 0x02000000, ADB: 0x01000001 } as const;

export interface AdbHeader {
  command: number;
  first: number;
  second: number;
  payloadBytes: number;
}

/** Throws unless it is a header whose payload is within the limit. The sum is not checked, as adb sends none. */
export function decodeAdbHeader(bytes: Uint8Array, maxPayloadBytes: number): AdbHeader {
  const field = (at: number): number => viewOf(bytes).getUint32(at, true);
  const [command, payloadBytes] = [field(At.COMMAND), field(At.LENGTH)];
  if (field(At.INVERTED_COMMAND) !== ~command >>> 0) {
    throw new DlogError("bad-data", "it does not speak the protocol of adb or sdb");
  }
  if (payloadBytes > maxPayloadBytes) {
    throw new DlogError(
      "bad-data",
      `it sent a packet of ${payloadBytes} bytes, past the limit of ${maxPayloadBytes}`,
    );
  }
  return { command, first: field(At.FIRST), second: field(At.SECOND), payloadBytes };
}

/** The payload is `parts` joined. Older hosts hang up unless the packet has its sum. */
export function encodeAdbPacket(
  { command, first, second }: Omit<AdbHeader, "payloadBytes">,
  parts: readonly Uint8Array[],
  hasSum: boolean,
): Uint8Array {
  const packet = new Uint8Array(parts.reduce((total, part) => total + part.length, ADB_HEADER_BYTES));
  let end = ADB_HEADER_BYTES;
  for (const part of parts) {
    packet.set(part, end);
    end += part.length;
  }
  let sum = 0;
  for (let at = ADB_HEADER_BYTES; hasSum && at < end; at++) sum += packet[at]!;
  const view = viewOf(packet);
  view.setUint32(At.COMMAND, command, true);
  view.setUint32(At.FIRST, first, true);
  view.setUint32(At.SECOND, second, true);
  view.setUint32(At.LENGTH, end - ADB_HEADER_BYTES, true);
  view.setUint32(At.SUM, sum, true);
  view.setUint32(At.INVERTED_COMMAND, ~command, true);
  return packet;
}

/** In version 2 of the shell service, data goes in frames: one of these, a u32 length, and the data. */
export const ShellFrame = { STDIN: 0, STDOUT: 1, STDERR: 2, EXIT: 3 } as const;
export const SHELL_HEADER_BYTES = 5;

export function shellFrameHeader(kind: number, length: number): Uint8Array {
  const header = new Uint8Array(SHELL_HEADER_BYTES);
  header[0] = kind;
  viewOf(header).setUint32(1, length, true);
  return header;
}
