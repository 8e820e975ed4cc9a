import type { Config } from "../../../config/config.ts";
import { monotonicMs } from "../../../sys/clock.ts";
import type { SourceInfo } from "../messages.ts";
import { EntryStore } from "../store.ts";
import { ask, BRIDGES, type Device, parseDevices } from "./bridge.ts";
import { followDevice } from "./device.ts";
import { keepFollowing, readOnce } from "./feeds.ts";
import { bootSources, fileSources, liveSource, type NamedFile, type Source } from "./local.ts";
import { readStream } from "./readings.ts";

const LIST_DEVICES_MS = 2000;
/** Past this many, sources that no page has looked at for a while are closed, and dropped files forgotten. */
const MAX_OPEN_SOURCES = 6;
const IDLE_MS = 1000;
const MAX_NAME_CHARACTERS = 200;

interface OpenSource {
  readonly source: Source;
  readonly store: EntryStore;
  readonly stop: AbortController;
  usedAtMs: number;
}

const UNKNOWN = new EntryStore();
UNKNOWN.state = { phase: "waiting", reason: "this source is not there: choose another" };

/** Every source that a page can choose, by a key that names no path or command. Each is read when first chosen. */
export class Catalog {
  readonly #fixed: Source[];
  readonly #hasDevices: boolean;
  readonly #open = new Map<string, OpenSource>();
  #devices = new Map<string, Device>();
  #deviceHelp = "";
  #listDevicesAtMs = 0;

  /** With no files, it has this machine's log, its earlier boots and the devices. */
  constructor(config: Config, files: readonly NamedFile[]) {
    this.#hasDevices = files.length === 0;
    this.#fixed = this.#hasDevices
      ? [liveSource(config), ...bootSources(config)]
      : fileSources(config, files);
    // A file is read while the browser starts.
    if (!this.#hasDevices) this.open(this.#fixed[0]!.key);
  }

  /** It is called often, and only while a page is open, so the devices are asked for from here. */
  list(): { sources: SourceInfo[]; deviceHelp: string } {
    if (this.#hasDevices && monotonicMs() >= this.#listDevicesAtMs) this.#listDevices();
    const sources = this.#sources().map(({ key, kind, name, note }) => ({ key, kind, name, note }));
    return { sources, deviceHelp: this.#deviceHelp };
  }

  open(key: string): EntryStore {
    let open = this.#open.get(key);
    if (open === undefined) {
      const source = this.#sources().find((candidate) => candidate.key === key);
      if (source?.feed === undefined) return UNKNOWN;
      open = this.#add(source);
      source.feed(open.store, open.stop.signal);
    }
    open.usedAtMs = monotonicMs();
    return open.store;
  }

  /** Resolves when the file has been read. Its name is only ever shown. */
  addDropped(id: string, name: string, content: ReadableStream<Uint8Array>): Promise<void> {
    const key = `dropped-${id.slice(0, MAX_NAME_CHARACTERS)}`;
    const shownName = name.slice(0, MAX_NAME_CHARACTERS);
    this.#open.get(key)?.stop.abort();
    const { store, stop } = this.#add({ key, kind: "file", name: shownName, note: "opened in the page" });
    return readOnce(() => readStream(shownName, content))(store, stop.signal);
  }

  /** Ends the programs that read devices. */
  close(): void {
    for (const { stop } of this.#open.values()) stop.abort();
  }

  #add(source: Source): OpenSource {
    const idle = [...this.#open.values()].filter(({ source, usedAtMs }) =>
      !source.readsPipe && usedAtMs < monotonicMs() - IDLE_MS
    )
      .sort((first, second) => first.usedAtMs - second.usedAtMs);
    for (const { source, stop } of idle.slice(0, Math.max(0, this.#open.size + 1 - MAX_OPEN_SOURCES))) {
      stop.abort();
      this.#open.delete(source.key);
    }
    const open = { source, store: new EntryStore(), stop: new AbortController(), usedAtMs: monotonicMs() };
    this.#open.set(source.key, open);
    return open;
  }

  #sources(): Source[] {
    const devices = [...this.#devices].map(([key, { name, serial, status }]): Source => ({
      key,
      kind: "device",
      name,
      note: status === "device" ? serial : status,
      feed: keepFollowing(followDevice(() => this.#devices.get(key))),
    }));
    const listed = [...this.#fixed, ...devices];
    const others = [...this.#open.values()].map(({ source }) => source)
      .filter(({ key }) => !listed.some((source) => source.key === key))
      .map((source) => source.kind === "device" ? { ...source, note: "away" } : source);
    return [...listed, ...others];
  }

  async #listDevices(): Promise<void> {
    this.#listDevicesAtMs = Infinity;
    const answers = await Promise.all(BRIDGES.map(({ program, list }) => ask(program, list)));
    const devices = BRIDGES.flatMap((bridge, index) => parseDevices(bridge, answers[index] ?? ""));
    this.#devices = new Map(devices.map((device) => [`${device.bridge.program}-${device.serial}`, device]));
    const installed = BRIDGES.filter((_, index) => answers[index] !== undefined).map(({ program }) =>
      program
    );
    this.#deviceHelp = installed.length === 0
      ? "To see a phone or a TV, put adb (Android's platform tools) or sdb (Tizen Studio) on PATH."
      : devices.length === 0
      ? `No device is attached. Plug one in, or run '${installed[0]} connect ADDRESS'.`
      : "";
    this.#listDevicesAtMs = monotonicMs() + LIST_DEVICES_MS;
  }
}
