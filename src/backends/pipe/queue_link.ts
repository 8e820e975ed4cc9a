import { viewOf } from "../../model/bytes.ts";
import { QUEUE_MAGIC, QUEUE_OFFER_BYTES } from "../../protocol/native/queue.ts";
import { Errno } from "../../sys/errno.ts";
import { close, read } from "../../sys/fd.ts";
import { sendWithFds } from "../../sys/fd_passing.ts";
import { napBefore, Ready, waitFor } from "../../sys/poll.ts";
import { programName } from "../../sys/program_name.ts";
import { connect } from "../../sys/socket.ts";
import type { LossLedger } from "./loss_ledger.ts";
import { Queue } from "./queue.ts";

const OFFER = new Uint8Array(QUEUE_OFFER_BYTES);
viewOf(OFFER).setUint32(0, QUEUE_MAGIC, true);
const BELL = new Uint8Array(1);
const answers = new Uint8Array(256);
/** After these there is a daemon, or a socket that waits for one, but it cannot take the offer yet. */
const BUSY: readonly number[] = [Errno.EAGAIN, Errno.ETOOMANYREFS, Errno.EPIPE, Errno.ECONNRESET];

/** A writer's queue, and the connection over which a daemon has it. */
export class QueueLink {
  queue: Queue | undefined;
  /** Whether a daemon has the queue, or is only too busy to take it. */
  isOpen = false;
  readonly #path: () => string;
  readonly #ledger: LossLedger;
  #socket = -1;

  constructor(path: () => string, ledger: LossLedger) {
    this.#path = path;
    this.#ledger = ledger;
  }

  /** Offers the queue, making it if need be, and never waits. Returns {@link isOpen}. */
  offer(): boolean {
    this.#disconnect();
    // The queue comes first, since a connection that stays silent for a while costs the daemon more.
    const queue = this.queue ?? this.#create();
    if (queue === undefined) return false;
    this.#ledger.moveTo(queue.ledger);
    const result = this.#sendOffer(queue);
    return this.isOpen = result >= 0 || BUSY.includes(-result);
  }

  /** As {@link offer}, for a writer that has asked for a pipe. Its counts stay there unless the offer is sent. */
  resume(): boolean {
    if (this.queue === undefined || this.#sendOffer(this.queue) < 0) return false;
    this.#ledger.moveTo(this.queue.ledger);
    sendWithFds(this.#socket, BELL, []);
    return this.isOpen = true;
  }

  /** Has a daemon look at the queue: a new one, if the last has gone. Returns {@link isOpen}. */
  ring(): boolean {
    this.queue?.defer();
    const result = this.#socket < 0 ? -Errno.ENOTCONN : sendWithFds(this.#socket, BELL, []);
    return result >= 0 || result === -Errno.EAGAIN || this.offer();
  }

  /** Appends a frame once there is room. Returns 0, EAGAIN at the deadline, or EPIPE if the daemon has gone. */
  append(frame: DataView, length: number, deadlineMs: number): number {
    for (const { queue } = this; queue !== undefined;) {
      if (queue.append(frame, length)) return 0;
      queue.askForRoom();
      if (!this.ring()) break;
      if (queue.append(frame, length)) return 0;
      if (!(this.#socket < 0 ? napBefore(deadlineMs) : waitFor(this.#socket, Ready.READ, deadlineMs))) {
        return -Errno.EAGAIN;
      }
      const result = this.#socket < 0 ? -Errno.EAGAIN : read(this.#socket, answers);
      if (result <= 0 && result !== -Errno.EAGAIN) break;
    }
    this.#disconnect();
    return -Errno.EPIPE;
  }

  /** Before the program ends, sees to it that some daemon has the queue. Returns {@link isOpen}. */
  handOver(deadlineMs: number): boolean {
    while (this.ring() && this.#socket < 0) {
      if (!napBefore(deadlineMs)) break;
    }
    return this.isOpen;
  }

  close(): void {
    this.#disconnect();
    this.queue?.close();
    this.queue = undefined;
  }

  #sendOffer(queue: Queue): number {
    queue.defer();
    const socket = connect(this.#path());
    const result = socket < 0 ? socket : sendWithFds(socket, OFFER, [queue.fd]);
    if (result >= 0) this.#socket = socket;
    else close(socket);
    return result;
  }

  #create(): Queue | undefined {
    const queue = Queue.create(programName(Deno.pid));
    return this.queue = typeof queue === "number" ? undefined : queue;
  }

  #disconnect(): void {
    close(this.#socket);
    this.#socket = -1;
    this.isOpen = false;
  }
}
