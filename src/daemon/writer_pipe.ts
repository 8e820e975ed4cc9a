import { MAX_PIPE_FRAME_BYTES, NO_ENTRY } from "../backends/pipe/frame.ts";
import { settleLedger } from "../backends/pipe/loss_ledger.ts";
import type { CoreBufferName } from "../log/buffer.ts";
import { ABSENT, RawEntry } from "../log/raw_entry.ts";
import { Decoded, describeDamage } from "../log/tizen3_entry.ts";
import { Clock } from "../sys/clock.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open, read } from "../sys/fd.ts";
import { unreadBytes } from "../sys/pipe.ts";
import type { Credentials } from "../sys/socket.ts";
import type { LogBuffer } from "./log_buffer.ts";
import type { PipeDecoder } from "./pipe_decoders.ts";

/** One read empties any pipe up to this size, which is the most that an ordinary user can make one. */
export const MAX_READ_BYTES = 1024 * 1024;
/** A pipe that refused a write held at least this much, so its writer's ledger is worth a look. */
const POSSIBLY_FULL_BYTES = 2048;
const MAX_FINAL_READS = 100;
const NOTHING = new Uint8Array(0);

const input = new Uint8Array(MAX_PIPE_FRAME_BYTES + MAX_READ_BYTES);
const entry = new RawEntry();
const clock = new Clock();

/** All that another daemon needs in order to take a pipe over. */
export interface PipeState {
  /** The read end, non-blocking. */
  fd: number;
  /** The writer's loss ledger, or -1. */
  ledgerFd: number;
  buffer: CoreBufferName;
  peer: Credentials;
  /** The request that the pipe was made for, which names its protocol. */
  request: Uint8Array;
  /** The start of an entry whose end has not come yet. */
  unfinished: Uint8Array;
}

/** Decides, by the identity that the kernel reported, whether an entry is stored. It accounts for those it refuses. */
export interface Gate {
  admits(peer: Credentials, buffer: LogBuffer, entry: RawEntry): boolean;
}

/** What {@link WriterPipe.drain} returns for a pipe that is to be closed. */
export const FINISHED = -1;

/** The daemon's end of one writer's pipe. */
export class WriterPipe {
  readonly state: PipeState;
  readonly buffer: LogBuffer;
  readonly #decoder: PipeDecoder;
  #isDamaged = false;

  constructor(state: PipeState, buffer: LogBuffer, decoder: PipeDecoder) {
    this.state = state;
    this.buffer = buffer;
    this.#decoder = decoder;
  }

  /** Stores what one read brings. Returns the bytes read, or {@link FINISHED}. */
  drain(gate: Gate | undefined): number {
    const { fd, unfinished } = this.state;
    this.buffer.expose(1);
    const count = read(fd, input.subarray(unfinished.length));
    if (count > 0) this.#store(count, gate, false);
    this.buffer.expose(-1);
    if (count === -Errno.EAGAIN) return 0;
    return count <= 0 || this.#isDamaged ? FINISHED : count;
  }

  /** Reports the entries that the writer says it has dropped. */
  settle(): void {
    const { ledgerFd, peer: { pid } } = this.state;
    if (ledgerFd < 0) return;
    settleLedger(
      ledgerFd,
      (count, cause) => this.buffer.reportLoss(count, `pid ${pid} dropped them because ${cause}`, pid),
    );
  }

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
    if (state.unfinished.length > 0) this.#store(0, gate, true);
    this.settle();
    close(state.ledgerFd);
  }

  /** Decodes the unfinished entry and the `count` bytes that were read after it. */
  #store(count: number, gate: Gate | undefined, isLast: boolean): void {
    const { state, buffer } = this;
    const decoder = this.#decoder;
    const end = state.unfinished.length + count;
    let shouldSettle = count >= POSSIBLY_FULL_BYTES;
    let at = 0;
    let result: number = Decoded.INCOMPLETE;
    input.set(state.unfinished);
    beginBatch(state.peer);
    for (; at < end && (result = decoder.decode(entry, at, end, clock, isLast)) > 0; at += result) {
      if (entry.priority === NO_ENTRY) shouldSettle = true;
      else if (gate === undefined || gate.admits(state.peer, buffer, entry)) buffer.append(entry);
    }
    buffer.commit();
    if (at < end && (result < 0 || isLast)) this.#reportDamage(result, end - at);
    state.unfinished = at === end || this.#isDamaged ? NOTHING : input.slice(at, end);
    if (shouldSettle) this.settle();
  }

  #reportDamage(result: number, discardedBytes: number): void {
    const { pid } = this.state.peer;
    const what = result < 0 ? `an entry with ${describeDamage(result)}` : "only part of an entry";
    this.#isDamaged = true;
    this.buffer.reportLoss(
      1,
      `pid ${pid} sent ${what}; its pipe was closed, with ${discardedBytes} bytes unread`,
      pid,
    );
  }
}

function beginBatch({ pid, uid }: Credentials): void {
  clock.read();
  entry.useBytes(input);
  entry.pid = pid;
  entry.tid = ABSENT;
  entry.uid = uid;
  entry.stampSent(clock);
  entry.stampReceived(clock);
}
