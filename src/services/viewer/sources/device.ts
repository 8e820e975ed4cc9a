import { DlogError } from "../../../model/errors.ts";
import type { RawEntry } from "../../../model/raw_entry.ts";
import { parseEventTags } from "../../../print/events/event_tags.ts";
import { renderEvent } from "../../../print/events/readable.ts";
import { isBinaryEvent } from "../../../protocol/android/buffers.ts";
import { monotonicMs } from "../../../sys/clock.ts";
import { ask, type Device, parseProcesses } from "./bridge.ts";
import type { Follow } from "./feeds.ts";
import { delay, pump } from "./pump.ts";
import { readStream } from "./readings.ts";

/** Entries wait at most this long, and `ps` itself, for the name of a new process. */
const LIST_EVERY_MS = 500;
/** A pid can be used again, so names are not trusted for longer than this. */
const RELIST_AFTER_MS = 30_000;
const QUIET_DEVICE_MS = 2000;
const MAX_REASON_CHARACTERS = 300;

/** The names of a device's processes, since its entries have only pids. */
class ProcessNames {
  readonly #device: Device;
  #names = new Map<number, string>();
  #listedAtMs = -Infinity;
  #isListable = true;

  constructor(device: Device) {
    this.#device = device;
  }

  /** Undefined if a new list may tell. A process that is missing from one made after its entry came has ended. */
  nameOf(pid: number, arrivedAtMs: number): string | undefined {
    if (!this.#isListable || pid <= 0) return "";
    if (arrivedAtMs > this.#listedAtMs + RELIST_AFTER_MS) return undefined;
    if (arrivedAtMs <= this.#listedAtMs && !this.#names.has(pid)) this.#names.set(pid, "");
    return this.#names.get(pid);
  }

  async list(): Promise<void> {
    await delay(Math.max(0, this.#listedAtMs + LIST_EVERY_MS - monotonicMs()));
    this.#listedAtMs = monotonicMs();
    const { bridge, serial } = this.#device;
    for (const args of bridge.processes) {
      this.#names = parseProcesses(await ask(bridge.program, ["-s", serial, ...args]) ?? "");
      if (this.#names.size > 0) return;
    }
    this.#isListable = false;
  }
}

/** The last line of what a stream carries. */
async function lastLine(stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<string> {
  let text = "";
  for await (const piece of stream) {
    text = (text + new TextDecoder().decode(piece)).slice(-MAX_REASON_CHARACTERS);
  }
  return text.trim().split("\n").at(-1)!;
}

/** Reads ahead of the parser by a bounded amount, and notes when the newest piece came. */
function noteArrivals(note: () => void): TransformStream<Uint8Array, Uint8Array> {
  const transform: TransformerTransformCallback<Uint8Array, Uint8Array> = (piece, controller) => {
    note();
    controller.enqueue(piece);
  };
  return new TransformStream({ transform }, {}, {
    highWaterMark: 4 * 1024 * 1024,
    size: ({ length }) => length,
  });
}

/** `current` gives the device as it was last listed, or nothing while it is away. */
export function followDevice(current: () => Device | undefined): Follow {
  return async (signal, connected, append) => {
    const device = current();
    if (device?.status !== "device") {
      throw new DlogError("failed", `the device is ${device?.status ?? "away"}`);
    }
    const { bridge: { program, log, eventTags }, serial } = device;
    const tagsText = eventTags && await ask(program, ["-s", serial, ...eventTags]);
    const tags = parseEventTags(new TextEncoder().encode(tagsText), serial);
    const child = new Deno.Command(program, {
      args: ["-s", serial, ...log],
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
      signal,
    }).spawn();
    const complaint = lastLine(child.stderr);
    const names = new ProcessNames(device);
    let arrivedAtMs = 0;
    const output = child.stdout.pipeThrough(noteArrivals(() => arrivedAtMs = monotonicMs()));

    // A program that fails at once must not look like a connection, though a quiet device should.
    let isConnected = false;
    const connect = (): void => {
      if (!isConnected) connected();
      isConnected = true;
    };
    const timer = setTimeout(connect, QUIET_DEVICE_MS);
    const add = (entry: RawEntry, name: string): void => {
      connect();
      entry.process ||= name;
      append(isBinaryEvent(entry) ? renderEvent(entry, tags, true) : entry);
      entry.process = "";
    };
    try {
      await pump(readStream(`the log of ${serial}`, output), signal, (entry) => {
        const name = entry.process || names.nameOf(entry.pid, arrivedAtMs);
        if (name !== undefined) return add(entry, name);
        return names.list().then(() => add(entry, names.nameOf(entry.pid, 0) ?? ""));
      });
    } finally {
      clearTimeout(timer);
      await child[Symbol.asyncDispose]();
    }
    throw new DlogError("failed", await complaint || `${program} has lost the device`);
  };
}
