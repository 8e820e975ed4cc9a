import { isLedger } from "../../../backends/pipe/loss_ledger.ts";
import type { CoreBufferName } from "../../../model/buffer.ts";
import { UNKNOWN_COUNT } from "../../../model/loss.ts";
import { decodeMessage, encodeAnswer, isTizen3 } from "../../../protocol/native/messages.ts";
import { TIZEN3_WRITE_ANSWER } from "../../../protocol/tizen3/messages.ts";
import { monotonicMs } from "../../../sys/clock.ts";
import { Errno } from "../../../sys/errno.ts";
import { close, setNonblocking } from "../../../sys/fd.ts";
import { sendWithFds } from "../../../sys/fd_passing.ts";
import { createPipe, pipeCapacity, resizePipe } from "../../../sys/pipe.ts";
import { Ready } from "../../../sys/poll.ts";
import type { Credentials } from "../../../sys/socket.ts";
import type { LogBuffer } from "../../buffers/log_buffer.ts";
import type { EventLoop } from "../../loop/event_loop.ts";
import { greediest } from "../../loop/fair_share.ts";
import { type Client, refuse } from "../../loop/requests.ts";
import type { PipeState, ServiceManager } from "../../loop/service_manager.ts";
import type { Gate } from "../batches.ts";
import { decoderFor } from "./decoders.ts";
import { FINISHED, MAX_READ_BYTES, WriterPipe } from "./writer_pipe.ts";

// All pipes count against one quota of the daemon's user, 64 MiB by default. These keep a user who opens
// thousands from leaving everybody else with tiny ones.
const FULL_SIZE_PIPES_PER_USER = 256;
const SMALL_PIPE_BYTES = 8192;
const MAX_GROWTH_BYTES = 16 * 1024 * 1024;
const GROWTH_FACTOR = 4;
/** For entries that have been read only in part, over all pipes. */
const MAX_UNFINISHED_BYTES = 8 * 1024 * 1024;
/**
 * How long pipes are left alone after a read. A full pipe cannot ring, so the longer pause is well within a writer's
 * default timeout. It is for a steady trickle that nobody follows, and never for a stream, whose lines have no time.
 */
const PAUSE_MS = 8;
const LONG_PAUSE_MS = 64;
/** How many short pauses in a row end with input before they grow. */
const STEADY_READS = 8;
const NOTHING = new Uint8Array(0);

interface Slot {
  readonly pipe: WriterPipe;
  readonly isKept: boolean;
  capacityBytes: number;
  grownBytes: number;
  lastReadMs: number;
  /** What the loop last reported. */
  events: number;
}

/** Hands out pipes, reads them, and keeps their number and memory bounded. */
export class Writers {
  gate: Gate | undefined;
  readonly #loop: EventLoop;
  readonly #manager: ServiceManager;
  readonly #maxPipes: number;
  readonly #slots = new Set<Slot>();
  readonly #pipesByUser = new Map<number, number>();
  readonly #ready: Slot[] = [];
  #steadyReads = 0;
  #lastReadMs = 0;
  #grownBytes = 0;
  #unfinishedBytes = 0;

  constructor(loop: EventLoop, manager: ServiceManager, maxPipes: number) {
    this.#loop = loop;
    this.#manager = manager;
    this.#maxPipes = maxPipes;
  }

  get count(): number {
    return this.#slots.size;
  }

  /** Answers a request on a buffer's write socket. */
  serve(client: Client, buffer: LogBuffer): void {
    const { socket, peer, message, attachment } = client;
    const decoder = decoderFor(message);
    if (decoder === undefined) return refuse(client, Errno.EPROTONOSUPPORT);
    if (this.#slots.size >= this.#maxPipes && !this.#makeRoomFor(peer)) return refuse(client, Errno.EBUSY);
    const ends = createPipe();
    if (typeof ends === "number") return refuse(client, ends);
    const ledgerFd = attachment >= 0 && isLedger(attachment) ? attachment : -1;
    if (ledgerFd < 0) close(attachment);
    setNonblocking(ends.readFd, true);
    if (!decoder.blocksWriter) setNonblocking(ends.writeFd, true);
    if ((this.#pipesByUser.get(peer.uid) ?? 0) >= FULL_SIZE_PIPES_PER_USER) {
      resizePipe(ends.readFd, SMALL_PIPE_BYTES);
    }
    const state = {
      fd: ends.readFd,
      ledgerFd,
      buffer: buffer.name as CoreBufferName,
      peer,
      request: message.bytes,
      unfinished: new Uint8Array(0),
    };
    const pipe = new WriterPipe(state, buffer, decoder);
    const isWatched = this.add(pipe, this.#manager.keepPipe(state));
    // If the writer has gone, the pipe ends at once, but what its ledger says is still reported.
    sendWithFds(socket, isTizen3(message.request) ? TIZEN3_WRITE_ANSWER : encodeAnswer(message.request), [
      ends.writeFd,
    ]);
    close(ends.writeFd);
    close(socket);
    if (isWatched) pipe.settle();
  }

  /** Takes over a pipe of the daemon before. */
  adopt(state: PipeState, buffer: LogBuffer | undefined): void {
    const decoder = decoderFor(decodeMessage(state.request));
    if (decoder !== undefined && buffer !== undefined) {
      const pipe = new WriterPipe(state, buffer, decoder);
      if (this.add(pipe, true)) pipe.settle();
      return;
    }
    this.#manager.forgetPipe(state);
    close(state.fd);
    close(state.ledgerFd);
  }

  /** Leaves each pipe to the next daemon where that is possible, and else empties and closes it. */
  stop(): void {
    for (const slot of this.#slots) {
      if (this.#manager.suspendPipe(slot.pipe.state)) this.#leave(slot);
      else this.#remove(slot);
    }
  }

  /** Starts reading a pipe. Returns false if it had to be closed instead. */
  add(pipe: WriterPipe, isKept: boolean): boolean {
    const { fd, peer: { uid }, unfinished } = pipe.state;
    const slot = {
      pipe,
      isKept,
      capacityBytes: pipeCapacity(fd),
      grownBytes: 0,
      lastReadMs: monotonicMs(),
      events: Ready.NONE,
    };
    this.#slots.add(slot);
    this.#pipesByUser.set(uid, (this.#pipesByUser.get(uid) ?? 0) + 1);
    this.#unfinishedBytes += unfinished.length;
    if (!isKept) pipe.buffer.beginTransit();
    const isWatched = this.#loop.watchPipe(fd, (events) => this.#fetch(slot, events)) === 0;
    if (!isWatched) this.#remove(slot);
    return isWatched;
  }

  #leave({ pipe }: Slot): void {
    this.#loop.unwatch(pipe.state.fd);
    pipe.suspended();
  }

  /** Starts a step that changes a pipe's unfinished entry. The manager's copy of that is kept in step. */
  #beginStep({ state, buffer }: WriterPipe): void {
    buffer.beginTransit();
    this.#unfinishedBytes -= state.unfinished.length;
    // After a kill in the step, the old start would be joined to the end of another entry.
    if (state.unfinished.length > 0) this.#manager.keepUnfinished(state, NOTHING);
  }

  #endStep({ state, buffer }: WriterPipe): void {
    if (state.unfinished.length > 0) this.#manager.keepUnfinished(state, state.unfinished);
    this.#unfinishedBytes += state.unfinished.length;
    buffer.endTransit();
  }

  #fetch(slot: Slot, events: number): void {
    slot.events = events;
    this.#ready.push(slot);
    this.#beginStep(slot.pipe);
    // A stream's lines get the time of their reading, so it comes after all others.
    if (!slot.pipe.isStream) slot.pipe.fetch(this.gate);
  }

  /** Call it once the batches are stored. `mayDelay` says that entries need not be stored promptly. */
  finish(mayDelay: boolean): void {
    if (this.#ready.length === 0) return;
    const nowMs = monotonicMs();
    let roomMs = LONG_PAUSE_MS;
    let isTrickle = nowMs - this.#lastReadMs < 2 * LONG_PAUSE_MS;
    for (const slot of this.#ready) {
      if (slot.pipe.isStream) slot.pipe.drain(this.gate);
      this.#endStep(slot.pipe);
      roomMs = Math.min(roomMs, this.#afterRead(slot, nowMs));
      isTrickle &&= !slot.pipe.isStream;
    }
    this.#ready.length = 0;
    this.#lastReadMs = nowMs;
    this.#steadyReads = isTrickle && roomMs > 0 ? this.#steadyReads + 1 : 0;
    this.#loop.sawPipeInput(
      mayDelay && this.#steadyReads > STEADY_READS ? roomMs : Math.min(roomMs, PAUSE_MS),
    );
    while (this.#unfinishedBytes > MAX_UNFINISHED_BYTES) this.#shedUnfinished();
  }

  /** Returns how long the pipe can be left alone before it is a quarter full. */
  #afterRead(slot: Slot, nowMs: number): number {
    const count = slot.pipe.outcome;
    if (count === FINISHED || (slot.events & Ready.HANG_UP && count < MAX_READ_BYTES)) {
      this.#remove(slot);
      return Infinity;
    }
    const elapsedMs = nowMs - slot.lastReadMs;
    slot.lastReadMs = nowMs;
    // Writes never straddle pages if they can help it, so a pipe can be full at half its capacity.
    if (count * 2 < slot.capacityBytes) return elapsedMs * slot.capacityBytes / 4 / (count || 1);
    // A stream's writer waits anyway, and a large pipe of empty lines would make a long turn.
    if (!slot.pipe.isStream) this.#grow(slot);
    return 0;
  }

  #shedUnfinished(): void {
    const holders = [...this.#slots].filter(({ pipe }) => pipe.state.unfinished.length > 0);
    const victim = leastActive(greediest(holders, peerOf));
    if (!victim.pipe.isStream) return this.#remove(victim);
    this.#beginStep(victim.pipe);
    victim.pipe.flush(this.gate);
    this.#endStep(victim.pipe);
  }

  /** Gives a busy writer room to go on during the loop's pause. */
  #grow(slot: Slot): void {
    const extraBytes = Math.min(slot.capacityBytes * GROWTH_FACTOR, MAX_READ_BYTES) - slot.capacityBytes;
    if (extraBytes <= 0 || this.#grownBytes + extraBytes > MAX_GROWTH_BYTES) return;
    if (resizePipe(slot.pipe.state.fd, slot.capacityBytes + extraBytes) < 0) return;
    slot.capacityBytes += extraBytes;
    slot.grownBytes += extraBytes;
    this.#grownBytes += extraBytes;
  }

  /** Closes the least active pipe of the process that has the most. Nothing is lost: its writer reconnects. */
  #makeRoomFor(peer: Credentials): boolean {
    const closable = [...this.#slots].filter(({ pipe }) => !pipe.isStream);
    // A daemon with a higher limit may have left more than their share of streams.
    if (closable.length < this.#maxPipes / 2) return true;
    const victim = leastActive(greediest(closable, peerOf));
    if (peerOf(victim).pid === peer.pid && peerOf(victim).uid === peer.uid) return false;
    this.#remove(victim);
    return true;
  }

  #remove(slot: Slot): void {
    const { pipe } = slot;
    const { fd, peer: { pid, uid }, unfinished } = pipe.state;
    const pipesLeft = (this.#pipesByUser.get(uid) ?? 0) - 1;
    if (pipesLeft > 0) this.#pipesByUser.set(uid, pipesLeft);
    else this.#pipesByUser.delete(uid);
    this.#slots.delete(slot);
    this.#grownBytes -= slot.grownBytes;
    this.#unfinishedBytes -= unfinished.length;
    this.#loop.unwatch(fd);
    if (slot.isKept) pipe.buffer.beginTransit();
    const isReleased = this.#manager.forgetPipe(pipe.state);
    pipe.close(this.gate);
    if (!isReleased) {
      pipe.buffer.reportLoss({ cause: "pipe-closed-late", pid, count: UNKNOWN_COUNT });
    }
    pipe.buffer.endTransit();
  }
}

function peerOf({ pipe }: Slot): Credentials {
  return pipe.state.peer;
}

function leastActive(slots: Slot[]): Slot {
  return slots.reduce((least, slot) => slot.lastReadMs < least.lastReadMs ? slot : least);
}
