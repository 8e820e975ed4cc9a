import { decodePipeRecord, encodePipeRecord, type PipeFacts } from "../../protocol/native/pipe_record.ts";
import { Errno } from "../../sys/errno.ts";
import { listDirectory, makeDirectories, readSmallFile, unlink } from "../../sys/file_system.ts";
import { unreadBytes } from "../../sys/pipe.ts";
import { poll, Ready } from "../../sys/poll.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import type { PipeState } from "../loop/service_manager.ts";
import { type FdStore, Kind, kindOf, storeName } from "./fd_store.ts";
import { duplicate } from "./notifier.ts";
import type { NamedFd } from "./shelves.ts";
import { QUEUES_RECORD } from "./stored_queues.ts";

const MAX_RECORD_BYTES = 8192;
const MAX_UNFINISHED_BYTES = 128 * 1024;
const UNFINISHED_SUFFIX = ".unfinished";
const NOTHING = new Uint8Array(0);
/** Stands for a pipe that came without a record. */
const UNKNOWN_PIPE: PipeFacts = { buffer: "main", peer: { pid: 0, uid: -1 }, request: NOTHING };

export function hasWriter(pipeFd: number): boolean {
  return (poll([[pipeFd, Ready.NONE]], 0)[0]! & Ready.HANG_UP) === 0;
}

/**
 * The writers' pipes in the store. Each has a record in a folder, since that outlives the store: when systemd has
 * closed the pipes, as it does for a service that was stopped or has failed, the next daemon knows what to report.
 */
export class StoredPipes {
  readonly inherited: PipeState[] = [];
  readonly #store: FdStore;
  readonly #folder: string;
  readonly #names = new Map<PipeState, { pipe: string; ledger: string }>();
  readonly #lost = new Map<string, PipeFacts>();

  constructor(store: FdStore, folder: string) {
    this.#store = store;
    this.#folder = folder;
    const passed = new Map([...store.unclaimed].map((each) => [each.name, each]));
    const listed = listDirectory(folder);
    for (const name of typeof listed === "number" ? [] : listed) {
      if (kindOf(name) === Kind.PIPE && !name.startsWith(QUEUES_RECORD)) this.#inherit(name, passed);
    }
    for (const { fd, name } of store.unclaimed) {
      if (kindOf(name) === Kind.PIPE && (hasWriter(fd) || unreadBytes(fd) > 0)) {
        this.#lost.set(name, UNKNOWN_PIPE);
      }
    }
    if (store.exists) makeDirectories(folder, 0o700);
  }

  /** Their records stay until now, so that a daemon which fails to start leaves them to the next. */
  takeLost(): PipeFacts[] {
    const lost = [...this.#lost.values()];
    for (const name of this.#lost.keys()) this.#erase(name);
    this.#lost.clear();
    return lost;
  }

  keep(pipe: PipeState): boolean {
    if (!this.#store.exists) return false;
    const name = storeName(Kind.PIPE, pipe.fd);
    const ledger = pipe.ledgerFd < 0 ? "" : storeName(Kind.LEDGER, pipe.ledgerFd);
    // A stream's FIFO can be found again without the store.
    if (this.#lost.delete(name)) this.#erase(name);
    if (ledger !== "" && !this.#store.add(ledger, pipe.ledgerFd)) return false;
    if (
      this.#write(name, encodePipeRecord({ ...pipe, ledger })) && this.#store.add(name, pipe.fd)
    ) {
      this.#names.set(pipe, { pipe: name, ledger });
      if (pipe.unfinished.length > 0) this.saveUnfinished(pipe, pipe.unfinished);
      return true;
    }
    this.#erase(name);
    this.#store.remove(ledger, pipe.ledgerFd);
    return false;
  }

  saveUnfinished(pipe: PipeState, bytes: Uint8Array): boolean {
    const name = this.#names.get(pipe)?.pipe;
    if (name === undefined) return false;
    if (bytes.length > 0) return this.#write(name + UNFINISHED_SUFFIX, bytes);
    return [0, -Errno.ENOENT].includes(unlink(`${this.#folder}/${name}${UNFINISHED_SUFFIX}`));
  }

  /** Returns whether systemd has yet to close its copy. */
  forget(pipe: PipeState): boolean {
    const names = this.#names.get(pipe);
    if (names === undefined) return false;
    this.#names.delete(pipe);
    this.#erase(names.pipe);
    this.#store.remove(names.ledger, pipe.ledgerFd);
    return this.#store.remove(names.pipe, pipe.fd);
  }

  #inherit(name: string, passed: Map<string, NamedFd>): void {
    const record = decodePipeRecord(this.#read(name, MAX_RECORD_BYTES));
    const pipe = passed.get(name);
    if (record === undefined || pipe === undefined) return void this.#lost.set(name, record ?? UNKNOWN_PIPE);
    const ledger = passed.get(record.ledger);
    const ledgerFd = ledger === undefined ? -1 : this.#claimLedger(ledger);
    const unfinished = this.#read(name + UNFINISHED_SUFFIX, MAX_UNFINISHED_BYTES);
    const { buffer, peer, request } = record;
    const state = { fd: pipe.fd, ledgerFd, buffer, peer, request, unfinished };
    this.#store.unclaimed.delete(pipe);
    this.#names.set(state, { pipe: name, ledger: ledger?.name ?? "" });
    this.inherited.push(state);
  }

  /** Pipes can share a ledger, and each closes its own descriptor. */
  #claimLedger(ledger: NamedFd): number {
    if (this.#store.unclaimed.delete(ledger)) return ledger.fd;
    const copy = Math.max(-1, duplicate(ledger.fd));
    if (copy >= 0) this.#store.add(ledger.name, copy);
    return copy;
  }

  #read(name: string, maxBytes: number): Uint8Array {
    const bytes = readSmallFile(`${this.#folder}/${name}`, maxBytes);
    return typeof bytes === "number" ? NOTHING : bytes;
  }

  /** Whole or not at all, wherever the daemon is killed. */
  #write(name: string, bytes: Uint8Array): boolean {
    // A draft that was named after its record would be taken for one by the next daemon.
    return replaceFile(`${this.#folder}/${name}`, bytes, { draftPath: `${this.#folder}/draft` }) === 0;
  }

  #erase(name: string): void {
    unlink(`${this.#folder}/${name}${UNFINISHED_SUFFIX}`);
    unlink(`${this.#folder}/${name}`);
  }
}
