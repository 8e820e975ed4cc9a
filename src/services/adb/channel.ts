import { AdbCommand } from "../../protocol/android/adb_packet.ts";
import type { Link } from "./link.ts";

/** One service that a host has opened: what adb calls a stream. It has one packet on its way at a time. */
export class Channel {
  readonly id: number;
  /** Gets what the host writes. */
  onInput: (bytes: Uint8Array) => void = () => {};
  readonly #link: Link;
  readonly #hostId: number;
  readonly #ending = new AbortController();
  #acknowledge: () => void = () => {};
  #lastPacket: Promise<unknown> = Promise.resolve();

  constructor(link: Link, id: number, hostId: number) {
    this.#link = link;
    this.id = id;
    this.#hostId = hostId;
  }

  /** Aborted once the host has closed the channel, or has gone. */
  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  get maxPayloadBytes(): number {
    return this.#link.maxPayloadBytes;
  }

  accept(): Promise<void> {
    return this.#link.send(AdbCommand.OKAY, this.id, this.#hostId);
  }

  /** Waits only for the packet before, so the caller makes its next while this one travels. One caller at a time. */
  async write(...payload: Uint8Array[]): Promise<void> {
    await this.#lastPacket;
    if (this.signal.aborted) return;
    const acknowledged = new Promise<void>((resolve) => this.#acknowledge = resolve);
    this.#lastPacket = Promise.all([
      acknowledged,
      this.#link.send(AdbCommand.WRTE, this.id, this.#hostId, ...payload),
    ]);
  }

  onAcknowledged(): void {
    this.#acknowledge();
  }

  onClosed(): void {
    this.#ending.abort();
    this.#acknowledge();
  }

  /** Closes it from this side, once the host has everything. */
  async close(): Promise<void> {
    await this.#lastPacket;
    await this.#link.send(AdbCommand.CLSE, this.id, this.#hostId);
  }
}
