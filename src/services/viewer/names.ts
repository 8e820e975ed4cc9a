import { hasBytesAt } from "../../model/bytes.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";

/** An id fits 16 bits. Names past the limit share the id of the empty one, and only a query finds them. */
export const MAX_NAMES = 65_536;

/** Numbers the tags of a source, without making a string for each entry. */
export class TagNames {
  readonly list: string[] = [""];
  readonly #bytes: Uint8Array[] = [new Uint8Array(0)];
  readonly #idsByHash = new Map<number, number>();

  idOf(entry: RawEntry): number {
    const { bytes, tagStart, tagLength } = entry;
    if (tagLength === 0) return 0;
    for (let hash = hashBytes(bytes, tagStart, tagLength);; hash++) {
      const id = this.#idsByHash.get(hash);
      if (id === undefined) return this.#add(entry, hash);
      const known = this.#bytes[id]!;
      if (known.length === tagLength && hasBytesAt(bytes, tagStart, known)) return id;
    }
  }

  #add(entry: RawEntry, hash: number): number {
    if (this.list.length === MAX_NAMES) return 0;
    this.#idsByHash.set(hash, this.list.length);
    this.#bytes.push(entry.tagBytes().slice());
    return this.list.push(entry.tag()) - 1;
  }
}

/** Numbers the programs of a source. One whose name is not known is called by its pid. */
export class ProgramNames {
  readonly list: string[] = [""];
  readonly #ids = new Map<string | number, number>([[ABSENT, 0]]);

  idOf({ process, pid }: RawEntry): number {
    const id = this.#ids.get(process || pid);
    if (id !== undefined || this.list.length === MAX_NAMES) return id ?? 0;
    this.#ids.set(process || pid, this.list.length);
    return this.list.push(process || `pid ${pid}`) - 1;
  }
}

/** FNV-1a, cut to 30 bits, which V8 keeps without boxing. */
export function hashBytes(bytes: Uint8Array, start: number, length: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < start + length; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  return hash >>> 2;
}
