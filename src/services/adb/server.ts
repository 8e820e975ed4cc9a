import { messageOf } from "../../model/errors.ts";
import { AdbCommand } from "../../protocol/android/adb_packet.ts";
import { Channel } from "./channel.ts";
import { type Admission, shakeHands } from "./handshake.ts";
import { Link, type Packet } from "./link.ts";
import { findService } from "./services.ts";
import type { Programs } from "./shell.ts";

export const MAX_HOSTS = 32;
export const MAX_CHANNELS_OF_A_HOST = 16;
/** Past this the oldest is dropped, so that silent connections cannot keep a real host out. */
export const MAX_HANDSHAKES = 64;
export const HANDSHAKE_MS = 10_000;
const MAX_SERVICE_BYTES = 4096;
const ACCEPT_RETRY_MS = 1000;

export interface ServerOptions extends Admission {
  /** Called for each host that is let in. */
  programsOfHost(): Programs;
}

/** The channels of one host that has been let in. */
export class Host {
  readonly #link: Link;
  readonly #programs: Programs;
  readonly #report: Admission["report"];
  readonly #channels = new Map<number, Channel>();
  #lastId = 0;

  constructor(link: Link, programs: Programs, report: Admission["report"]) {
    this.#link = link;
    this.#programs = programs;
    this.#report = report;
  }

  /** Waiting for each answer to leave holds back a host that sends and does not read. */
  async serve(): Promise<void> {
    try {
      for (let packet = await this.#link.receive(); packet; packet = await this.#link.receive()) {
        if (packet.command === AdbCommand.OPEN) await this.#open(packet);
        else await this.#deliver(packet);
      }
    } finally {
      this.#channels.forEach((channel) => channel.onClosed());
    }
  }

  async #deliver({ command, second, payload }: Packet): Promise<void> {
    const channel = this.#channels.get(second);
    if (channel === undefined) return;
    if (command === AdbCommand.OKAY) channel.onAcknowledged();
    else if (command === AdbCommand.CLSE) channel.onClosed();
    else if (command === AdbCommand.WRTE) {
      await channel.accept();
      channel.onInput(payload);
    }
  }

  async #open({ first: hostId, payload }: Packet): Promise<void> {
    const name = new TextDecoder().decode(payload).replace(/\0$/, "");
    const service = findService(name, this.#programs);
    const refusal = payload.length > MAX_SERVICE_BYTES
      ? `a request may have at most ${MAX_SERVICE_BYTES} bytes`
      : this.#channels.size >= MAX_CHANNELS_OF_A_HOST
      ? `a host may have at most ${MAX_CHANNELS_OF_A_HOST} requests open`
      : undefined;
    if (service === undefined || refusal !== undefined) {
      this.#report(`refused '${/^[^:]{0,32}/.exec(name)?.[0]}': ${refusal ?? "only logs are served"}`);
      return await this.#link.send(AdbCommand.CLSE, 0, hostId);
    }
    const channel = new Channel(this.#link, ++this.#lastId, hostId);
    this.#channels.set(channel.id, channel);
    await channel.accept();
    service(channel)
      .catch((error) => this.#report(`a request failed: ${messageOf(error)}`))
      .then(() => channel.close())
      .then(() => this.#channels.delete(channel.id));
  }
}

/** Lets hosts in, within the limits. */
class Gate {
  readonly #options: ServerOptions;
  readonly #handshakes = new Set<Link>();
  #hosts = 0;

  constructor(options: ServerOptions) {
    this.#options = options;
  }

  async serve(socket: Deno.TcpConn): Promise<void> {
    const { report, programsOfHost } = this.#options;
    const link = new Link(socket);
    try {
      socket.setNoDelay(true);
      socket.setKeepAlive(true);
      if (this.#hosts >= MAX_HOSTS) throw new Error(`there are ${MAX_HOSTS} hosts already`);
      if (!await this.#admit(link)) return;
      if (this.#hosts >= MAX_HOSTS) return;
      this.#hosts++;
      await new Host(link, programsOfHost(), report).serve().finally(() => this.#hosts--);
    } catch (error) {
      report(`dropped ${socket.remoteAddr.hostname}: ${messageOf(error)}`);
    } finally {
      link.close();
    }
  }

  async #admit(link: Link): Promise<boolean> {
    const [oldest] = this.#handshakes;
    if (oldest !== undefined && this.#handshakes.size >= MAX_HANDSHAKES) {
      this.#handshakes.delete(oldest);
      oldest.close();
    }
    this.#handshakes.add(link);
    const timer = setTimeout(() => link.close(), HANDSHAKE_MS);
    try {
      return await shakeHands(link, this.#options);
    } finally {
      clearTimeout(timer);
      this.#handshakes.delete(link);
    }
  }
}

/** Serves adb and sdb for ever. */
export async function serveHosts(listener: Deno.TcpListener, options: ServerOptions): Promise<never> {
  const gate = new Gate(options);
  for (;;) {
    try {
      gate.serve(await listener.accept());
    } catch (error) {
      options.report(`cannot accept a host: ${messageOf(error)}`);
      await new Promise((resolve) => setTimeout(resolve, ACCEPT_RETRY_MS));
    }
  }
}
