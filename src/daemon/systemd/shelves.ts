// systemd compares each descriptor that it is to store with all that it has, so thousands cost it minutes. A shelf
// is a pair of sockets with one unread message, which names and carries many descriptors. systemd stores only the pair.
import { close, read } from "../../sys/fd.ts";
import { MAX_FDS, peekWithFds, sendWithFds } from "../../sys/fd_passing.ts";
import { unreadBytes } from "../../sys/pipe.ts";
import { socketPair } from "../../sys/socket.ts";

/** The first line of a shelf's message. A name follows on each other line. */
const VERSION_LINE = "dlog shelf 1";
const MAX_MESSAGE_BYTES = 16 * 1024;
/** 1.0.0 takes these for ledgers that no pipe uses, and has them closed. So no writer is left with a pipe unread. */
const END_NAME = /^lshelf([0-9]+)\+(in|out)$/;
const scratch = new Uint8Array(MAX_MESSAGE_BYTES);

export interface NamedFd {
  fd: number;
  name: string;
}

/** The store of the service manager itself. */
export interface DirectStore {
  add(name: string, fd: number): boolean;
  remove(name: string): void;
}

interface Shelf {
  readonly number: number;
  readonly inFd: number;
  readonly outFd: number;
  /** The descriptors are their owners', who remove them from here before they close them. */
  readonly items: Map<string, number>;
}

export class Shelves {
  /** Whether the daemon before had more on its shelves than this one could take. */
  hasLostSome = false;
  readonly #store: DirectStore;
  readonly #shelves: Shelf[] = [];
  readonly #places = new Map<string, Shelf>();

  constructor(store: DirectStore) {
    this.#store = store;
  }

  get exist(): boolean {
    return this.#shelves.length > 0;
  }

  /** Replaces the shelves among `passed` with what is on them. */
  unpack(passed: Set<NamedFd>): void {
    const byName = new Map([...passed].map((each) => [each.name, each]));
    for (const [name, out] of byName) {
      const [, number, end] = END_NAME.exec(name) ?? [];
      const into = end === "out" ? byName.get(`lshelf${number}+in`) : undefined;
      const items = into && this.#read(out.fd);
      if (into === undefined || items === undefined) continue;
      const shelf = { number: Number(number), inFd: into.fd, outFd: out.fd, items };
      this.#shelves.push(shelf);
      passed.delete(out);
      passed.delete(into);
      for (const [name, fd] of items) {
        this.#places.set(name, shelf);
        passed.add({ name, fd });
      }
    }
  }

  has(name: string): boolean {
    return this.#places.has(name);
  }

  add(name: string, fd: number): boolean {
    const shelf = this.#shelves.find(({ items }) => items.size < MAX_FDS) ?? this.#create();
    if (shelf === undefined) return false;
    shelf.items.set(name, fd);
    if (this.#write(shelf)) this.#places.set(name, shelf);
    else shelf.items.delete(name);
    return this.has(name);
  }

  /** Has another descriptor of the same file stand for a name, if that is on a shelf. */
  replace(name: string, fd: number): void {
    this.#places.get(name)?.items.set(name, fd);
  }

  remove(name: string): void {
    const shelf = this.#places.get(name);
    if (shelf === undefined) return;
    this.#places.delete(name);
    shelf.items.delete(name);
    if (this.#write(shelf)) return;
    // The old message may be what leaves no room for the new, and must not keep a pipe open that nobody reads.
    read(shelf.outFd, scratch);
    this.#write(shelf);
  }

  #create(): Shelf | undefined {
    const ends = socketPair();
    if (typeof ends === "number") return undefined;
    // A lone end of a daemon that was killed may still have the next number.
    const number = Math.max(Date.now(), ...this.#shelves.map((shelf) => shelf.number + 1));
    const [inFd, outFd] = ends;
    if (this.#store.add(`lshelf${number}+in`, inFd) && this.#store.add(`lshelf${number}+out`, outFd)) {
      this.#shelves.push({ number, inFd, outFd, items: new Map() });
      return this.#shelves.at(-1);
    }
    this.#store.remove(`lshelf${number}+in`);
    ends.forEach(close);
  }

  /** The new message is there before the old one goes. */
  #write({ inFd, outFd, items }: Shelf): boolean {
    const hasOld = unreadBytes(outFd) > 0;
    const text = new TextEncoder().encode([VERSION_LINE, ...items.keys()].join("\n"));
    if (sendWithFds(inFd, text, [...items.values()]) < 0) return false;
    if (hasOld) read(outFd, scratch);
    return true;
  }

  /** Copies of what the newest message carries. Nothing for a shelf of another version. */
  #read(outFd: number): Map<string, number> | undefined {
    const fds: number[] = [];
    const length = peekWithFds(outFd, scratch, fds);
    if (length <= 0) return new Map();
    const [version, ...names] = new TextDecoder().decode(scratch.subarray(0, length)).split("\n");
    const isNewest = unreadBytes(outFd) <= length;
    if (isNewest) this.hasLostSome ||= version !== VERSION_LINE || fds.length < names.length;
    if (isNewest && version === VERSION_LINE) {
      return new Map(fds.map((fd, index) => [names[index] ?? "", fd]));
    }
    fds.forEach(close);
    return !isNewest && read(outFd, scratch) > 0 ? this.#read(outFd) : undefined;
  }
}
