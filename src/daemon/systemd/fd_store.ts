// The descriptors that systemd passes in, and those that it holds for the next daemon.
import { close, fcntl, setNonblocking } from "../../sys/fd.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import type { Notifier } from "./notifier.ts";

const FIRST_FD = 3;
const F_GETFD = 1;
const F_SETFD = 2;
const FD_CLOEXEC = 1;
/** All names come back in one variable. With one of more than 128 KiB, the next daemon could not be executed. */
const MAX_NAMES_BYTES = 120 * 1024;

/** The first letter of a stored descriptor's name. Daemons of other releases rely on these. */
export const Kind = { SOCKET: "s", PIPE: "p", LEDGER: "l" } as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

/** A short name that is the same for every descriptor of one file, which systemd stores only once. */
export function storeName(kind: Kind, fd: number): string {
  const status = fileStatus(fd);
  const identity = typeof status === "number" ? "0:0" : status.identity;
  return kind + identity.split(":").map((number) => BigInt(number).toString(36)).join("+");
}

/** Nothing for the name of a socket unit, which cannot have a plus sign. */
export function kindOf(name: string): Kind | undefined {
  return /^([spl])[0-9a-z]+\+[0-9a-z]+$/.exec(name)?.[1] as Kind | undefined;
}

/** Without FDPOLL=0, systemd closes a pipe when its writer exits, unread. */
function storeMessage(name: string): string {
  return `FDSTORE=1\nFDPOLL=0\nFDNAME=${name}`;
}

export interface PassedFd {
  fd: number;
  name: string;
}

/** LISTEN_PID names the sandbox, if there is one, so descriptors prove themselves: ours are all close-on-exec. */
function passedFds(): PassedFd[] {
  const names = environmentVariable("LISTEN_FDNAMES")?.split(":") ?? [];
  const count = Number(environmentVariable("LISTEN_FDS"));
  const passed: PassedFd[] = [];
  for (let fd = FIRST_FD; fd < FIRST_FD + count && fcntl(fd, F_GETFD) === 0; fd++) {
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    setNonblocking(fd, true);
    passed.push({ fd, name: names[fd - FIRST_FD] ?? "" });
  }
  return passed;
}

export class FdStore {
  /** What systemd passed in and nobody has taken. */
  readonly unclaimed: Set<PassedFd> = new Set(passedFds());
  readonly #notifier: Notifier;
  /** systemd drops what it has no room for without a word, so a store whose size is unknown is not trusted. */
  readonly #capacity = Number(environmentVariable("FDSTORE")) || 0;
  /** How many users each name has: a writer that reconnects brings the same ledger. */
  readonly #users = new Map<string, number>();
  #namesBytes = 0;

  constructor(notifier: Notifier) {
    this.#notifier = notifier;
    for (const { name } of this.unclaimed) if (kindOf(name) !== undefined) this.#count(name, 1);
  }

  get exists(): boolean {
    return this.#capacity > 0;
  }

  add(name: string, fd: number): boolean {
    if (!this.#users.has(name)) {
      if (this.#users.size >= this.#capacity || this.#namesBytes + name.length >= MAX_NAMES_BYTES) {
        return false;
      }
      if (!this.#notifier.post(storeMessage(name), fd)) return false;
    }
    this.#count(name, 1);
    return true;
  }

  remove(name: string): void {
    if (!this.#users.has(name) || this.#count(name, -1) > 0) return;
    if (!this.#notifier.withdraw(storeMessage(name))) this.#notifier.post(`FDSTOREREMOVE=1\nFDNAME=${name}`);
  }

  /** Closes what was stored and has not been taken. */
  discardUnclaimed(): void {
    for (const { fd, name } of this.unclaimed) {
      if (kindOf(name) === undefined) continue;
      this.remove(name);
      close(fd);
    }
    this.unclaimed.clear();
  }

  #count(name: string, change: 1 | -1): number {
    const users = (this.#users.get(name) ?? 0) + change;
    if (users === 0 || !this.#users.has(name)) this.#namesBytes += change * (name.length + 1);
    if (users > 0) this.#users.set(name, users);
    else this.#users.delete(name);
    return users;
  }
}
