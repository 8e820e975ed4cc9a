// The descriptors that systemd passes in, and those that it holds for the next daemon.
import { close, fcntl, setNonblocking } from "../../sys/fd.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import type { Notifier } from "./notifier.ts";
import { type NamedFd, Shelves } from "./shelves.ts";

const FIRST_FD = 3;
const F_GETFD = 1;
const F_SETFD = 2;
const FD_CLOEXEC = 1;
/** So many pipes and ledgers are given to systemd one by one, where 1.0.0 finds them too. The rest go on shelves. */
const MAX_DIRECT = 256;

/** The first letter of a stored descriptor's name. Daemons of other releases rely on these. */
export const Kind = { SOCKET: "s", PIPE: "p", LEDGER: "l", QUEUE: "q" } as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** A short name that is the same for every descriptor of one file, which systemd stores only once. */
export function storeName(kind: Kind, file: number | string): string {
  const status = fileStatus(file);
  const identity = typeof status === "number" ? "0:0" : status.identity;
  return kind + identity.split(":").map((number) => BigInt(number).toString(36)).join("+");
}

/** Nothing for the name of a socket unit, which cannot have a plus sign. */
export function kindOf(name: string): Kind | undefined {
  return /^([splq])[0-9a-z]+\+[0-9a-z]+( |$)/.exec(name)?.[1] as Kind | undefined;
}

/** Without FDPOLL=0, systemd closes a pipe when its writer exits, unread. */
function storeMessage(name: string): string {
  return `FDSTORE=1\nFDPOLL=0\nFDNAME=${name}`;
}

/** LISTEN_PID names the sandbox, if there is one, so descriptors prove themselves: ours are all close-on-exec. */
function passedFds(): NamedFd[] {
  const names = environmentVariable("LISTEN_FDNAMES")?.split(":") ?? [];
  const count = Number(environmentVariable("LISTEN_FDS"));
  const passed: NamedFd[] = [];
  for (let fd = FIRST_FD; fd < FIRST_FD + count && fcntl(fd, F_GETFD) === 0; fd++) {
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    setNonblocking(fd, true);
    passed.push({ fd, name: names[fd - FIRST_FD] ?? "" });
  }
  return passed;
}

export class FdStore {
  /** What systemd passed in, or was on its shelves, and nobody has taken. */
  readonly unclaimed: Set<NamedFd> = new Set(passedFds());
  /** Whether all that the daemon before had put on shelves has come. */
  readonly cameWithShelves: boolean;
  readonly #notifier: Notifier;
  /** systemd drops what it has no room for without a word, so a store whose size is unknown is not trusted. */
  readonly #capacity = Number(environmentVariable("FDSTORE")) || 0;
  /** The names that systemd itself has. */
  readonly #direct = new Set<string>();
  readonly #shelves = new Shelves({
    add: (name, fd) => this.#addDirect(name, fd),
    remove: (name) => this.#removeDirect(name),
  });
  /** The descriptors that stand for each name: a writer that reconnects brings the same ledger. */
  readonly #users = new Map<string, number[]>();

  constructor(notifier: Notifier) {
    this.#notifier = notifier;
    for (const { name } of this.unclaimed) if (kindOf(name) !== undefined) this.#direct.add(name);
    this.#shelves.unpack(this.unclaimed);
    this.cameWithShelves = this.#shelves.exist && !this.#shelves.hasLostSome;
    for (const { name, fd } of this.unclaimed) if (kindOf(name) !== undefined) this.#users.set(name, [fd]);
  }

  get exists(): boolean {
    return this.#capacity > 0;
  }

  /** `fd` must stay open until it is removed. */
  add(name: string, fd: number): boolean {
    const users = this.#users.get(name) ?? [];
    const kind = kindOf(name);
    const isDirect = kind === Kind.SOCKET || (kind !== Kind.QUEUE && this.#direct.size < MAX_DIRECT);
    if (users.length === 0 && !(isDirect ? this.#addDirect(name, fd) : this.#shelves.add(name, fd))) {
      return false;
    }
    this.#users.set(name, [...users, fd]);
    return true;
  }

  /** Returns whether systemd itself has yet to close its copy. */
  remove(name: string, fd: number): boolean {
    const others = this.#users.get(name)?.filter((user) => user !== fd) ?? [];
    const [other] = others;
    if (other !== undefined) {
      this.#users.set(name, others);
      this.#shelves.replace(name, other);
      return false;
    }
    this.#users.delete(name);
    this.#shelves.remove(name);
    return this.#removeDirect(name);
  }

  /** Closes what was stored and has not been taken. */
  discardUnclaimed(): void {
    for (const { fd, name } of this.unclaimed) {
      if (kindOf(name) === undefined && !this.#shelves.has(name)) continue;
      this.remove(name, fd);
      close(fd);
    }
    this.unclaimed.clear();
  }

  #addDirect(name: string, fd: number): boolean {
    if (this.#direct.size >= this.#capacity || !this.#notifier.post(storeMessage(name), fd)) return false;
    this.#direct.add(name);
    return true;
  }

  #removeDirect(name: string): boolean {
    if (!this.#direct.delete(name)) return false;
    if (!this.#notifier.withdraw(storeMessage(name))) this.#notifier.post(`FDSTOREREMOVE=1\nFDNAME=${name}`);
    return true;
  }
}
