// The names of the programs that sent a chunk's entries. They stand beside the chunk's two parts, where readers of
// the first release do not look. A record names one entry, and the later ones of its pid. See docs/formats.md.
import { viewOf } from "../../model/bytes.ts";
import type { RawEntry } from "../../model/raw_entry.ts";

const MAX_NAME_BYTES = 63;
const At = { ENTRY: 0, LENGTH: 2, NAME: 3 } as const;
export const MAX_NAME_RECORD_BYTES = At.NAME + MAX_NAME_BYTES;
/** A chunk is sealed early, should its names reach this. */
export const MAX_NAMES_BYTES = 16 * 1024;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Collects the records of one chunk. */
export class NamesEncoder {
  length = 0;
  readonly #bytes = new Uint8Array(MAX_NAMES_BYTES);
  readonly #view = viewOf(this.#bytes);
  readonly #byPid = new Map<number, string>();
  #lastPid = 0;
  #lastName = "";

  get records(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }

  get isFull(): boolean {
    return this.length + MAX_NAME_RECORD_BYTES > MAX_NAMES_BYTES;
  }

  reset(): void {
    this.length = 0;
    this.#byPid.clear();
    this.#lastName = "";
    this.#lastPid = 0;
  }

  /** Takes note of the chunk's entry number `index`. */
  add({ pid, process }: RawEntry, index: number): void {
    if (pid === this.#lastPid && process === this.#lastName) return;
    this.#lastPid = pid;
    this.#lastName = process;
    if (process === (this.#byPid.get(pid) ?? "")) return;
    this.#byPid.set(pid, process);
    const nameAt = this.length + At.NAME;
    const { written } = encoder.encodeInto(process, this.#bytes.subarray(nameAt, nameAt + MAX_NAME_BYTES));
    this.#view.setUint16(this.length + At.ENTRY, index, true);
    this.#bytes[this.length + At.LENGTH] = written;
    this.length = nameAt + written;
  }
}

/** Gives a chunk's entries their names, in order. */
export class NamesDecoder {
  readonly #byPid = new Map<number, string>();
  readonly #records: { index: number; name: string }[] = [];
  #used = 0;
  #index = 0;
  #lastPid = 0;
  #lastName = "";

  reset(): void {
    this.#byPid.clear();
    this.#records.length = 0;
    this.#used = 0;
    this.#index = 0;
    this.#lastName = "";
  }

  /** Takes more of the chunk's records. */
  add(records: Uint8Array): void {
    const view = viewOf(records);
    for (let at = 0; at + At.NAME <= records.length;) {
      const end = at + At.NAME + view.getUint8(at + At.LENGTH);
      const index = view.getUint16(at + At.ENTRY, true);
      this.#records.push({ index, name: decoder.decode(records.subarray(at + At.NAME, end)) });
      at = end;
    }
  }

  /** The name for the chunk's next entry, which has this pid. */
  next(pid: number): string {
    const index = this.#index++;
    const record = this.#used < this.#records.length ? this.#records[this.#used] : undefined;
    if (record?.index === index) {
      this.#used++;
      this.#byPid.set(pid, record.name);
    } else if (pid === this.#lastPid) return this.#lastName;
    this.#lastPid = pid;
    this.#lastName = this.#byPid.get(pid) ?? "";
    return this.#lastName;
  }
}
