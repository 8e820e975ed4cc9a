import { ABSENT, MAX_TAG_BYTES, RawEntry } from "../../../model/raw_entry.ts";
import { MAX_PIPE_FRAME_BYTES, NO_ENTRY } from "../../../protocol/native/frame.ts";
import { Decoded, describeDamage } from "../../../protocol/tizen3/entry.ts";
import { Clock } from "../../../sys/clock.ts";
import { Errno } from "../../../sys/errno.ts";
import { close, Open, open, read } from "../../../sys/fd.ts";
import { unreadBytes } from "../../../sys/pipe.ts";
import type { Credentials } from "../../../sys/socket.ts";
import type { Destination } from "../../buffers/destination.ts";
import type { PipeState } from "../../loop/service_manager.ts";
import type { PipeDecoder } from "./decoders.ts";
import { LedgerWatch } from "./ledger_watch.ts";

/** One read empties any pipe up to this size, which is the most that an ordinary user can make one. */
export const MAX_READ_BYTES = 1024 * 1024;
/** A pipe that refused a write held at least this much, so its writer's ledger is worth a look. */
const POSSIBLY_FULL_BYTES = 2048;
const MAX_FINAL_READS = 100;
const NOTHING = new Uint8Array(0);

/** An entry's tag and message are in one array, so a decoder's own tag is put after what was read. */
const TAG_AT = MAX_PIPE_FRAME_BYTES + MAX_READ_BYTES;
const input = new Uint8Array(TAG_AT + MAX_TAG_BYTES);
const entry = new RawEntry();
const clock = new Clock();

/** Decides, by the identity that the kernel reported, whether an entry is stored. It accounts for those it refuses. */
export interface Gate {
  admits(peer: Credentials, buffer: Destination, entry: RawEntry): boolean;
}

/** What {@link WriterPipe.drain} returns for a pipe that is to be closed. */
export const FINISHED = -1;

/** The daemon's end of one writer's pipe. */
export class WriterPipe {
  readonly state: PipeState;
  readonly buffer: Destination;
  /** A stream's writer cannot reconnect, so its pipe must not be closed to make room. */
  readonly isStream: boolean = false;
  readonly #decoder: PipeDecoder;
  readonly #ledger: LedgerWatch;
  #isDamaged = false;

  constructor(state: PipeState, buffer: Destination, decoder: PipeDecoder) {
    this.state = state;
    this.buffer = buffer;
    this.#decoder = decoder;
    this.#ledger = new LedgerWatch(state.ledgerFd, buffer, state.peer.pid);
  }

  /** Stores what one read brings. Returns the bytes read, or {@link FINISHED}. */
  drain(gate: Gate | undefined): number {
    const { fd, unfinished } = this.state;
    this.buffer.beginTransit();
    const count = read(fd, input.subarray(unfinished.length, TAG_AT));
    if (count > 0) this.#store(count, gate, false);
    this.buffer.endTransit();
    if (count === -Errno.EAGAIN) return 0;
    return count <= 0 || this.#isDamaged ? FINISHED : count;
  }

  /** Reports the entries that the writer says it has dropped. */
  settle(): void {
    this.#ledger.settle();
  }

  /** Stores the unfinished entry as it is, or reports it as lost. */
  flush(gate: Gate | undefined): void {
    if (this.state.unfinished.length > 0) this.#store(0, gate, true);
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

  /** Decodes the unfinished entry and the `count` bytes that were read after it. */
  #store(count: number, gate: Gate | undefined, isLast: boolean): void {
    const { state, buffer } = this;
    const decoder = this.#decoder;
    const end = state.unfinished.length + count;
    let shouldSettle = count >= POSSIBLY_FULL_BYTES;
    let at = 0;
    let result: number = Decoded.INCOMPLETE;
    input.set(state.unfinished);
    beginBatch(state.peer, decoder.tag);
    while (at < end) {
      result = decoder.decode(entry, at, end, clock, isLast);
      if (result <= 0) break;
      at += result;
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
    this.buffer.reportLoss({ cause: "pipe-damaged", pid, what, bytes: discardedBytes, count: 1 });
  }
}

function beginBatch({ pid, uid }: Credentials, tag: Uint8Array = NOTHING): void {
  clock.read();
  entry.useBytes(input);
  input.set(tag, TAG_AT);
  entry.tagStart = TAG_AT;
  entry.tagLength = tag.length;
  entry.pid = pid;
  entry.tid = ABSENT;
  entry.uid = uid;
  entry.stampSent(clock);
  entry.stampReceived(clock);
}
