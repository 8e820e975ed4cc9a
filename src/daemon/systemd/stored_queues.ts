import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { encodeRequest, Request } from "../../protocol/native/messages.ts";
import { encodePipeRecord } from "../../protocol/native/pipe_record.ts";
import { linkStatus, unlink } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import type { QueueState } from "../loop/service_manager.ts";
import { type FdStore, Kind, storeName } from "./fd_store.ts";

/** The start of the name of a record that stands for all of a buffer's queues. */
export const QUEUES_RECORD = `${Kind.PIPE}queues+`;

/**
 * The writers' queues in the store, each under a name that says whose it is. A buffer that has had one also has a
 * record among those of the pipes. So a daemon that gets no store, even 1.0.0, says that entries may be lost.
 */
export class StoredQueues {
  readonly inherited: QueueState[] = [];
  /** The buffers whose queues systemd has closed. */
  readonly lost: CoreBufferName[];
  readonly #store: FdStore;
  readonly #folder: string;
  readonly #names = new Map<QueueState, string>();
  readonly #recorded: Set<CoreBufferName>;

  constructor(store: FdStore, folder: string) {
    this.#store = store;
    this.#folder = folder;
    for (const passed of store.unclaimed) {
      const [name = "", bufferName, pid, uid] = passed.name.split(" ");
      const buffer = CORE_BUFFERS.find((each) => each === bufferName);
      if (!name.startsWith(Kind.QUEUE) || buffer === undefined) continue;
      const state = { fd: passed.fd, buffer, peer: { pid: Number(pid), uid: Number(uid) } };
      store.unclaimed.delete(passed);
      this.#names.set(state, passed.name);
      this.inherited.push(state);
    }
    this.#recorded = new Set(
      CORE_BUFFERS.filter((buffer) => typeof linkStatus(this.#path(buffer)) !== "number"),
    );
    this.lost = store.cameWithShelves ? [] : [...this.#recorded];
  }

  keep(queue: QueueState): boolean {
    const { fd, buffer, peer: { pid, uid } } = queue;
    const name = `${storeName(Kind.QUEUE, fd)} ${buffer} ${pid} ${uid}`;
    if (!this.#store.exists || !this.#store.add(name, fd)) return false;
    this.#names.set(queue, name);
    if (this.#record(buffer)) return true;
    this.forget(queue);
    return false;
  }

  forget(queue: QueueState): void {
    this.#store.remove(this.#names.get(queue) ?? "", queue.fd);
    this.#names.delete(queue);
  }

  /** Says that nothing of these buffers' queues would be lost with the store. */
  erase(buffers: readonly CoreBufferName[]): void {
    for (const buffer of buffers) if (this.#recorded.delete(buffer)) unlink(this.#path(buffer));
  }

  #record(buffer: CoreBufferName): boolean {
    if (this.#recorded.has(buffer)) return true;
    const record = encodePipeRecord({
      buffer,
      peer: { pid: 0, uid: -1 },
      request: encodeRequest(Request.PIPE),
      ledger: "",
    });
    if (replaceFile(this.#path(buffer), record, { draftPath: `${this.#folder}/draft` }) !== 0) return false;
    this.#recorded.add(buffer);
    return true;
  }

  #path(buffer: CoreBufferName): string {
    return `${this.#folder}/${QUEUES_RECORD}${buffer}`;
  }
}
