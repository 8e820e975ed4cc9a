import {
  ADB_HEADER_BYTES,
  type AdbHeader,
  decodeAdbHeader,
  encodeAdbPacket,
} from "../../protocol/android/adb_packet.ts";

export interface Packet extends AdbHeader {
  payload: Uint8Array;
}

/** Packets over one host's connection. A connection that fails is simply one that has ended. */
export class Link {
  /** Before the handshake, this is the least that any host takes. */
  maxPayloadBytes = 4096;
  sendsSums = true;
  readonly #socket: Pick<Deno.Conn, "read" | "write" | "close">;
  #lastSend: Promise<void> = Promise.resolve();

  constructor(socket: Pick<Deno.Conn, "read" | "write" | "close">) {
    this.#socket = socket;
  }

  /** The next packet, or nothing at the end. It throws on what is not one. */
  async receive(): Promise<Packet | undefined> {
    const headerBytes = await this.#read(ADB_HEADER_BYTES);
    const header = headerBytes && decodeAdbHeader(headerBytes, this.maxPayloadBytes);
    const payload = header && await this.#read(header.payloadBytes);
    return header && payload && { ...header, payload };
  }

  /** Copies the payload at once, and resolves when the kernel has taken the packet. */
  send(command: number, first: number, second: number, ...payload: Uint8Array[]): Promise<void> {
    const packet = encodeAdbPacket({ command, first, second }, payload, this.sendsSums);
    this.#lastSend = this.#lastSend.then(() => this.#write(packet)).catch(() => this.close());
    return this.#lastSend;
  }

  close(): void {
    try {
      this.#socket.close();
    } catch { /* It is closed already. */ }
  }

  async #read(length: number): Promise<Uint8Array | undefined> {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const count = await this.#socket.read(bytes.subarray(done)).catch(() => null);
      if (count === null) return undefined;
      done += count;
    }
    return bytes;
  }

  async #write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) done += await this.#socket.write(bytes.subarray(done));
  }
}
