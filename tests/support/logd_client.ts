// A client of Android's three sockets, written from the protocols' description.
import { Buffer } from "node:buffer";
import { Errno } from "../../src/sys/errno.ts";
import { read } from "../../src/sys/fd.ts";
import { connect, SocketType } from "../../src/sys/socket.ts";
import { assert } from "./assert.ts";
import { Descriptor } from "./raw_client.ts";
import { type Settings, TestLog } from "./test_log.ts";
import { until } from "./until.ts";

export const Lid = { MAIN: 0, RADIO: 1, EVENTS: 2, SYSTEM: 3, CRASH: 4, STATS: 5, KERNEL: 7 };
/** 2020-01-02 03:04:05 UTC */
export const SOME_TIME = 1577934245;

/** A running daemon with `handle_logd=1`, and perhaps an event-log-tags file. */
export async function startLogd(settings: Settings = {}, tags = "") {
  const log = new TestLog({ handle_logd: 1, ...settings });
  log.configure({ event_log_tags: `${log.dir}/event-log-tags` });
  Deno.writeTextFileSync(`${log.dir}/event-log-tags`, tags);
  await log.startDaemon();
  return log;
}

export function datagram(
  id: number,
  payload: Uint8Array | number[],
  { tid = 43, sec = SOME_TIME, nsec = 6e6 } = {},
) {
  const header = Buffer.alloc(11, id);
  header.writeUint16LE(tid, 1);
  header.writeUint32LE(sec, 3);
  header.writeUint32LE(nsec, 7);
  return Buffer.concat([header, Buffer.from(payload)]);
}

export function text(message: string, tag = "net", priority = 5) {
  return Buffer.concat([Buffer.from([priority]), Buffer.from(`${tag}\0${message}\0`)]);
}

export function intEvent(tag: number, value: number) {
  const payload = Buffer.alloc(9);
  payload.writeUint32LE(tag, 0);
  payload.writeInt32LE(value, 5);
  return payload;
}

export function openSocket(log: TestLog, name: "logdw" | "logdr" | "logd") {
  const type = { logdw: SocketType.DATAGRAM, logdr: SocketType.SEQPACKET, logd: SocketType.STREAM }[name];
  const socket = new Descriptor(connect(`${log.dir}/socket/${name}`, type));
  assert.ok(socket.fd >= 0, `cannot connect to ${name}: ${socket.fd}`);
  return socket;
}

/** Waits for room, as a blocking writer would. */
export function send(log: TestLog, ...datagrams: Uint8Array[]) {
  using socket = openSocket(log, "logdw");
  for (const bytes of datagrams) socket.write(bytes);
}

/** The reply, without its NUL. */
export async function command(log: TestLog, request: string) {
  using socket = openSocket(log, "logd");
  socket.write(Buffer.from(request + "\0"));
  return (await socket.read((bytes) => bytes.includes(0))).toString().replace(/\0$/, "");
}

function parseRecord(packet: Buffer) {
  assert.deepEqual([packet.readUint16LE(2), packet.readUint16LE(0)], [28, packet.length - 28]);
  const [pid, tid, sec, nsec, id, uid] = [4, 8, 12, 16, 20, 24].map((at) => packet.readUint32LE(at));
  const payload = packet.subarray(28);
  const [tag, message] = payload.subarray(1).toString().split("\0");
  return { pid, tid, sec, nsec, id, uid, payload, tag, message };
}

export class LogdReader {
  readonly records: ReturnType<typeof parseRecord>[] = [];
  readonly #socket: Descriptor;

  constructor(log: TestLog, request: string) {
    this.#socket = openSocket(log, "logdr");
    this.#socket.write(Buffer.from(request));
  }

  get messages() {
    return this.records.map(({ message }) => message);
  }

  /** Reads until `isEnough` or the end. */
  async read(isEnough: () => boolean = () => false) {
    const packet = new Uint8Array(5120);
    await until("records from logdr", () => {
      let length;
      while ((length = read(this.#socket.fd, packet)) > 0) {
        this.records.push(parseRecord(Buffer.from(packet.subarray(0, length))));
      }
      return length !== -Errno.EAGAIN || isEnough();
    });
    return this;
  }

  [Symbol.dispose]() {
    this.#socket[Symbol.dispose]();
  }
}

export async function dump(log: TestLog, options = "") {
  using reader = new LogdReader(log, `dumpAndClose ${options}`);
  return await reader.read();
}
