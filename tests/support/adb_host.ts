// The host's side of adb and sdb, written apart from the gateway's own codec.
import { Buffer } from "node:buffer";
import { generateKeyPairSync, privateEncrypt } from "node:crypto";
import { assert } from "./assert.ts";
import type { TestLog } from "./test_log.ts";
import { until } from "./until.ts";

export const SDB_VERSION = 0x00100000;
const ADB_VERSION = 0x01000001;

const sum = (payload: Uint8Array) => payload.reduce((total, byte) => total + byte, 0);

export function adbPacket(command: string, first: number, second: number, data: string | Uint8Array = "") {
  const payload = Buffer.from(data);
  const code = Buffer.from(command).readUInt32LE();
  const header = Uint32Array.of(code, first, second, payload.length, sum(payload), ~code);
  return Buffer.concat([Buffer.from(header.buffer), payload]);
}

/** A private key, and its line of adbkey.pub. */
export function newHostKey() {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const blob = Buffer.alloc(524);
  blob.writeUInt32LE(64);
  Buffer.from(publicKey.export({ format: "jwk" }).n!, "base64url").reverse().copy(blob, 8);
  blob.writeUInt32LE(65537, 520);
  return { privateKey, line: `${blob.toString("base64")} user@desk` };
}

export async function startGateway(log: TestLog, args = ["--no-auth"]) {
  const gateway = log.spawn("dlog_adbd", ["--listen", "127.0.0.1:0", ...args]);
  await gateway.untilOutput("listening on", "stderr");
  return Object.assign(gateway, { port: Number(/listening on \S+:(\d+)/.exec(gateway.stderr)![1]) });
}

export class HostChannel {
  deviceId = 0;
  isClosed = false;
  /** Leaves each packet unacknowledged until `resume`. */
  isStalled = false;
  readonly packets: Buffer[] = [];

  constructor(readonly host: AdbHost, readonly id: number, readonly isFramed: boolean) {}

  get stdout() {
    return this.bytesOf(1).toString();
  }

  get stderr() {
    return this.bytesOf(2).toString();
  }

  get status() {
    return this.bytesOf(3).at(0);
  }

  bytesOf(kind: number) {
    const all = Buffer.concat(this.packets);
    if (!this.isFramed) return kind === 1 ? all : Buffer.alloc(0);
    const parts = [];
    for (let at = 0; at < all.length; at += 5 + all.readUInt32LE(at + 1)) {
      if (all[at] === kind) parts.push(all.subarray(at + 5, at + 5 + all.readUInt32LE(at + 1)));
    }
    return Buffer.concat(parts);
  }

  send(command: string, data?: Uint8Array) {
    return this.host.send(adbPacket(command, this.id, this.deviceId, data));
  }

  resume() {
    this.isStalled = false;
    return this.send("OKAY");
  }

  untilOutput(text: string) {
    return until(
      () => `'${text}' in: ${this.stdout.slice(-500)}${this.stderr}`,
      () => this.stdout.includes(text),
    );
  }

  async finished() {
    await until("the channel's end", () => this.isClosed);
    return this;
  }
}

export interface HostOptions {
  version?: number;
  key?: ReturnType<typeof newHostKey>;
  /** Opens the connection and says nothing. */
  isSilent?: boolean;
}

export class AdbHost {
  banner: string | undefined;
  isClosed = false;
  hasWrongSum = false;

  readonly #channels: HostChannel[] = [];
  #hasSigned = false;

  private constructor(readonly socket: Deno.TcpConn, readonly options: HostOptions) {}

  static async open(port: number, options: HostOptions = {}) {
    const host = new AdbHost(await Deno.connect({ hostname: "127.0.0.1", port }), options);
    host.#receive().catch(() => {}).finally(() => host.isClosed = true);
    if (!options.isSilent) {
      await host.send(adbPacket("CNXN", options.version ?? ADB_VERSION, 262144, "host::\0"));
    }
    return host;
  }

  static async connect(port: number, options: HostOptions = {}) {
    const host = await AdbHost.open(port, options);
    await until("the handshake", () => host.banner !== undefined || host.isClosed);
    assert.ok(host.banner, "the gateway hung up");
    return host;
  }

  async send(bytes: Uint8Array) {
    await this.socket.write(bytes).catch(() => {});
  }

  async start(service: string, isStalled = false) {
    const channel = new HostChannel(this, this.#channels.length + 1, service.startsWith("shell,v2"));
    channel.isStalled = isStalled;
    this.#channels.push(channel);
    await this.send(adbPacket("OPEN", channel.id, 0, `${service}\0`));
    await until("an answer to OPEN", () => channel.deviceId !== 0 || channel.isClosed);
    return channel;
  }

  async request(service: string) {
    return (await this.start(service)).finished();
  }

  shell(line: string) {
    return this.request(`shell,v2,raw:${line}`);
  }

  [Symbol.dispose]() {
    try {
      this.socket.close();
    } catch { /* The gateway has hung up. */ }
  }

  async #receive() {
    let input = Buffer.alloc(0);
    for await (const bytes of this.socket.readable) {
      input = Buffer.concat([input, bytes]);
      while (input.length >= 24 && input.length >= 24 + input.readUInt32LE(12)) {
        const payload = input.subarray(24, 24 + input.readUInt32LE(12));
        if (this.options.version === SDB_VERSION) {
          this.hasWrongSum ||= sum(payload) !== input.readUInt32LE(16);
        }

        await this.#handle(
          input.toString("latin1", 0, 4),
          input.readUInt32LE(4),
          input.readUInt32LE(8),
          payload,
        );
        input = input.subarray(24 + payload.length);
      }
    }
  }

  async #handle(command: string, first: number, second: number, payload: Buffer) {
    const channel = this.#channels[second - 1];
    if (command === "CNXN") this.banner = payload.toString();
    else if (command === "AUTH") await this.#authenticate(payload);
    else if (command === "OKAY") channel.deviceId = first;
    else if (command === "CLSE") channel.isClosed = true;
    else {
      channel.packets.push(payload);
      if (!channel.isStalled) await channel.send("OKAY");
    }
  }

  async #authenticate(token: Buffer) {
    const { key } = this.options;
    if (key === undefined) return;
    const digest = Buffer.concat([Buffer.from("3021300906052b0e03021a05000414", "hex"), token]);
    const [kind, data] = this.#hasSigned ? [3, `${key.line}\0`] : [2, privateEncrypt(key.privateKey, digest)];
    this.#hasSigned = true;
    await this.send(adbPacket("AUTH", kind, 0, data));
  }
}
