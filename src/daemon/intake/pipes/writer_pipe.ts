import { settleLedger } from "../../../backends/pipe/loss_ledger.ts";
import { describeDamage } from "../../../protocol/tizen3/entry.ts";
import { Errno } from "../../../sys/errno.ts";
import { close, Open, open, read } from "../../../sys/fd.ts";
import { unreadBytes } from "../../../sys/pipe.ts";
import type { Credentials } from "../../../sys/socket.ts";
import { programName } from "../../../sys/program_name.ts";
import type { Destination } from "../../buffers/destination.ts";
import type { PipeState } from "../../loop/service_manager.ts";
import { batches, type Gate, type Origin, type Outcome } from "../batches.ts";
import type { PipeDecoder } from "./decoders.ts";
import { LedgerWatch } from "./ledger_watch.ts";

/** One read empties any pipe up to this size, which is the most that an ordinary user can make one. */
export const MAX_READ_BYTES = 1024 * 1024;
/** A pipe that refused a write held at least this much, so its writer's ledger is worth a look. */
const POSSIBLY_FULL_BYTES = 2048;
const MAX_FINAL_READS = 100;
const NOTHING = new Uint8Array(0);

/** What {@link WriterPipe.drain} returns for a pipe that is to be closed. */
export const FINISHED = -1;

/** The daemon's end of one writer's pipe. */
export class WriterPipe implements Origin {
  readonly state: PipeState;
  readonly buffer: Destination;
  /** A stream's writer cannot reconnect, so its pipe must not be closed to make room. */
  readonly isStream: boolean = false;
  readonly decoder: PipeDecoder;
  readonly process: string;
  readonly #ledger: LedgerWatch;
  #isDamaged = false;
  #count = 0;
  #isLast = false;

  constructor(state: PipeState, buffer: Destination, decoder: PipeDecoder) {
    this.state = state;
    this.buffer = buffer;
    this.decoder = decoder;
    this.process = programName(state.peer.pid);
    this.#ledger = new LedgerWatch(
      (report, isLast) => settleLedger(state.ledgerFd, state.peer.pid, report, isLast),
      buffer,
    );
  }

  get peer(): Credentials {
    return this.state.peer;
  }

  /** The bytes of the last read, or {@link FINISHED}. It is known once the batches have been stored. */
  get outcome(): number {
    if (this.#count === -Errno.EAGAIN) return 0;
    return this.#count <= 0 || this.#isDamaged ? FINISHED : this.#count;
  }

  /** Adds what one read brings to the batches, which must be stored before the next call. */
  fetch(gate: Gate | undefined): void {
    const at = this.#reserve();
    const count = read(this.state.fd, batches.input.subarray(at, at + MAX_READ_BYTES));
    if (count > 0) this.#add(count, gate, false);
    else this.#count = count;
  }

  /** Stores what one read brings, and returns the {@link outcome}. */
  drain(gate: Gate | undefined): number {
    this.buffer.beginTransit();
    this.fetch(gate);
    batches.store();
    this.buffer.endTransit();
    return this.outcome;
  }

  stored({ at, end, result, hasDoorbell }: Outcome): void {
    if (at < end && (result < 0 || this.#isLast)) this.#reportDamage(result, end - at);
    this.state.unfinished = at === end || this.#isDamaged ? NOTHING : batches.input.slice(at, end);
    if (hasDoorbell || this.#count >= POSSIBLY_FULL_BYTES) this.settle();
  }

  /** Reports the entries that the writer says it has dropped. */
  settle(): void {
    this.#ledger.settle();
  }

  /** Stores the unfinished entry as it is, or reports it as lost. */
  flush(gate: Gate | undefined): void {
    if (this.state.unfinished.length > 0) {
      this.#reserve();
      this.#add(0, gate, true);
      batches.store();
    }
  }

  /** The service manager has taken the pipe's state for the next daemon. */
  suspended(): void {}

  /** Stores all that the writer was told had been written, reports what is left over, and closes the pipe. */
  close(gate: Gate | undefined): void {
    const { state } = this;
    // A pipe cannot be shut down. A write end of our own keeps it alive without a reader: writers then get
    // EPIPE, and whatever slipped in after the last read can still be seen and fetched.
    const probe = open(`/proc/self/fd/${state.fd}`, Open.WRITE | Open.NONBLOCK);
    for (let reads = 0; state.fd >= 0; reads++) {
      if (!this.#isDamaged) this.drain(gate);
      close(state.fd);
      const hasMore = probe >= 0 && !this.#isDamaged && reads < MAX_FINAL_READS && unreadBytes(probe) > 0;
      state.fd = hasMore ? open(`/proc/self/fd/${probe}`, Open.READ | Open.NONBLOCK) : -1;
    }
    close(probe);
    this.flush(gate);
    this.#ledger.finish();
    close(state.ledgerFd);
  }

  /** Starts a batch with the unfinished entry, and returns where that ends. */
  #reserve(): number {
    const { unfinished } = this.state;
    const start = batches.reserve(unfinished.length + MAX_READ_BYTES);
    if (unfinished.length > 0) batches.input.set(unfinished, start);
    return start + unfinished.length;
  }

  #add(count: number, gate: Gate | undefined, isLast: boolean): void {
    this.#count = count;
    this.#isLast = isLast;
    batches.add(this, this.state.unfinished.length + count, gate, isLast);
  }

  #reportDamage(result: number, discardedBytes: number): void {
    const { pid } = this.state.peer;
    const what = result < 0 ? `an entry with ${describeDamage(result)}` : "only part of an entry";
    this.#isDamaged = true;
    this.buffer.reportLoss({ cause: "pipe-damaged", pid, what, bytes: discardedBytes, count: 1 });
  }
}
