import { AdbAuth, AdbCommand, AdbVersion } from "../../protocol/android/adb_packet.ts";
import { deviceProperties } from "./device.ts";
import { isSignedBy, keyLine, loadKeys } from "./keys.ts";
import type { Link } from "./link.ts";

export const MAX_PAYLOAD_BYTES = 256 * 1024;
const TOKEN_BYTES = 20;
/** A host tries each of its keys in turn. */
const MAX_SIGNATURES = 32;

export interface Admission {
  /** Without it, any host is let in. The file is read at each handshake, so that a change needs no restart. */
  keysPath: string | undefined;
  report(message: string): void;
}

async function authenticate(link: Link, keysPath: string, report: Admission["report"]): Promise<boolean> {
  const { keys, problems } = loadKeys(keysPath);
  problems.forEach((problem) => report(problem));
  for (let tries = 0; tries <= MAX_SIGNATURES; tries++) {
    const token = crypto.getRandomValues(new Uint8Array(TOKEN_BYTES));
    await link.send(AdbCommand.AUTH, AdbAuth.TOKEN, 0, token);
    const packet = await link.receive();
    if (packet?.command !== AdbCommand.AUTH) return false;
    if (packet.first === AdbAuth.PUBLIC_KEY) {
      const line = keyLine(new TextDecoder().decode(packet.payload));
      if (line) {
        report(`refused a host with an unknown key. To let it in, add this line to ${keysPath}: ${line}`);
      }
      // For as long as it gets no answer, the host lists the device as unauthorized.
      await link.receive();
      return false;
    }
    if (keys.some((key) => isSignedBy(key, token, packet.payload))) return true;
  }
  return false;
}

function banner(isSdb: boolean): string {
  const properties = deviceProperties();
  if (isSdb) return `device::${properties["ro.product.model"]}::0\0`;
  const fields = ["name", "model", "device"].map((key) =>
    `ro.product.${key}=${properties[`ro.product.${key}`]}`
  );
  return `device::${fields.join(";")};features=shell_v2`;
}

/** Returns whether the host is let in. */
export async function shakeHands(link: Link, { keysPath, report }: Admission): Promise<boolean> {
  const hello = await link.receive();
  if (hello?.command !== AdbCommand.CNXN) return false;
  if (keysPath !== undefined && !await authenticate(link, keysPath, report)) return false;
  const isSdb = hello.first === AdbVersion.SDB_HOST;
  const version = isSdb ? AdbVersion.SDB_DEVICE : Math.min(hello.first, AdbVersion.ADB);
  link.maxPayloadBytes = Math.max(link.maxPayloadBytes, Math.min(hello.second, MAX_PAYLOAD_BYTES));
  await link.send(AdbCommand.CNXN, version, link.maxPayloadBytes, new TextEncoder().encode(banner(isSdb)));
  link.sendsSums = version !== AdbVersion.ADB;
  return true;
}
