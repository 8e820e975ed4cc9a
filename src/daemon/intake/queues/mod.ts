import type { Config } from "../../../config/config.ts";
import { viewOf } from "../../../model/bytes.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../../../model/buffer.ts";
import { UNKNOWN_COUNT } from "../../../model/loss.ts";
import { QUEUE_MAGIC, QUEUE_OFFER_BYTES, QUEUE_SOCKET_SUFFIX } from "../../../protocol/native/queue.ts";
import { monotonicMs, sleep } from "../../../sys/clock.ts";
import { close } from "../../../sys/fd.ts";
import { isAlive } from "../../../sys/liveness.ts";
import { memoryFileStatus } from "../../../sys/memory_file.ts";
import { Ready } from "../../../sys/poll.ts";
import { type Credentials, MAX_SOCKET_PATH_BYTES } from "../../../sys/socket.ts";
import type { Buffers } from "../../buffers/buffers.ts";
import { type Connection, Connections, type Guard, type Service } from "../../loop/connections.ts";
import type { EventLoop } from "../../loop/event_loop.ts";
import { greediest } from "../../loop/fair_share.ts";
import type { Limits } from "../../loop/limits.ts";
import type { QueueState, ServiceManager } from "../../loop/service_manager.ts";
import { configuredSocket, type Sockets } from "../../loop/sockets.ts";
import type { Readers } from "../../serve/readers.ts";
import { batches } from "../batches.ts";
import type { Writers } from "../pipes/writers.ts";
import { abandonNextCommits } from "./abandoned_commits.ts";
import { Looks, PROMISE_MS } from "./looks.ts";
import type { IsAbandoned } from "./queue_memory.ts";
import { openQueueFile, WriterQueue } from "./writer_queue.ts";

/** Queues get the room that pipes leave, and this share of it whatever the pipes take. */
const LEAST_SHARE = 1 / 16;

interface QueuesParts {
  config: Config;
  runtimeDir: string;
  limits: Limits;
  loop: EventLoop;
  manager: ServiceManager;
  buffers: Buffers;
  writers: Writers;
  sockets: Sockets;
  readers: Pick<Readers, "isEmpty">;
}

interface Slot {
  readonly queue: WriterQueue;
  readonly state: QueueState;
  readonly isKept: boolean;
}

/** Takes the queues that writers offer, reads them, and keeps their number bounded. */
export class Queues {
  readonly #parts: QueuesParts;
  readonly #looks: Looks;
  readonly #connections: Connections;
  readonly #isAbandoned: IsAbandoned;
  /** By the identity of the queue's file. */
  readonly #slots = new Map<string, Slot>();
  readonly #listeners: (Service & { fd: number; name: CoreBufferName })[] = [];
  readonly #startMs = monotonicMs();
  readonly #ended: Slot[] = [];

  constructor(parts: QueuesParts) {
    const { runtimeDir, limits, loop, buffers, readers } = this.#parts = parts;
    this.#looks = new Looks(loop, () => !readers.isEmpty);
    this.#connections = new Connections(loop, limits.handshakes);
    this.#isAbandoned = abandonNextCommits(runtimeDir, CORE_BUFFERS.map((name) => buffers.open(name).ring));
  }

  /** Empties the queues of the daemon before. Their connections ended with it, so living writers offer them again. */
  #adopt(): void {
    const { manager, buffers } = this.#parts;
    const { kept, lost } = manager.takeQueues();
    for (const name of lost) {
      buffers.open(name).reportLoss({
        cause: "pipes-closed",
        pipes: "the writers' queues",
        count: UNKNOWN_COUNT,
      });
    }
    const { queues = [], sockets = [] } = Object.groupBy(
      kept,
      ({ fd }) => memoryFileStatus(fd) === undefined ? "sockets" : "queues",
    );
    const slots = queues.flatMap((state) => this.#open(state, -1, true) ?? []);
    this.#close(slots, ({ pid }) => pid > 0 && !isAlive(pid));
    for (const state of sockets) {
      const buffer = buffers.open(state.buffer);
      buffer.beginTransit();
      manager.forgetQueue(state);
      (this.#listeners.find(({ name }) => name === state.buffer)?.take ?? close)(state.fd);
      buffer.endTransit();
    }
  }

  /** A writer can send its offer and exit before the daemon reads it, so a silent connection is kept like a queue. */
  #guard(name: CoreBufferName): Guard {
    const { manager, buffers } = this.#parts;
    const buffer = buffers.open(name);
    return {
      beginTransit: () => buffer.beginTransit(),
      endTransit: () => buffer.endTransit(),
      keep: ({ socket, peer }) => {
        const state = { fd: socket, buffer: name, peer };
        if (manager.keepQueue(state)) return () => manager.forgetQueue(state);
        buffer.beginTransit();
        return () => buffer.endTransit();
      },
    };
  }

  listen(): void {
    const { config, runtimeDir, sockets } = this.#parts;
    for (const name of CORE_BUFFERS) {
      const writeSocket = configuredSocket(config, runtimeDir, `${name}_write_sock`);
      const path = writeSocket.path + QUEUE_SOCKET_SUFFIX;
      // Where the suffix makes the path too long, writers use pipes.
      const fits = new TextEncoder().encode(path).length <= MAX_SOCKET_PATH_BYTES;
      const fd = fits ? sockets.serveIfPossible({ ...writeSocket, path }) : undefined;
      if (fd === undefined) continue;
      const service = this.#connections.serve(fd, (offer) => this.#takeOffer(offer, name), this.#guard(name));
      this.#listeners.push({ ...service, fd, name });
    }
    this.#adopt();
  }

  /** Writers believe a killed daemon's promise to look. After this, the next entry of each brings its queue here. */
  outwaitPromises(): void {
    if (!this.#parts.buffers.all.some(({ wasKilledInTransit }) => wasKilledInTransit)) return;
    for (let leftMs; (leftMs = this.#startMs + PROMISE_MS - monotonicMs()) > 0;) sleep(leftMs);
  }

  /** Adds the queues that are due to the batches. `isAsked` says that somebody waits for all that has been sent. */
  fetch(isAsked: boolean): void {
    if (isAsked) { for (const { takeBacklog } of this.#listeners) takeBacklog(); }
    this.#looks.fetch(this.#parts.writers.gate, isAsked);
  }

  /** Call it once the batches are stored. */
  finish(isAsked: boolean): void {
    this.#looks.finish(isAsked);
    if (this.#ended.length > 0) this.#close(this.#ended.splice(0), () => true);
    this.#makeRoom(0);
  }

  /** Stores all that has been offered. Writers that go on offer their queues to the next daemon. */
  stop(): void {
    for (const { fd, takeBacklog } of this.#listeners) {
      this.#parts.sockets.withdraw(fd);
      takeBacklog();
    }
    this.#connections.dismissAll();
    this.#close([...this.#slots.values()], () => false);
    this.#parts.manager.emptiedQueues();
  }

  #takeOffer(connection: Connection, buffer: CoreBufferName): void {
    const { socket, peer, input, attachment } = connection;
    if (input.length < QUEUE_OFFER_BYTES) return connection.readMore();
    const state = { fd: attachment, buffer, peer };
    if (viewOf(input).getUint32(0, true) !== QUEUE_MAGIC) {
      return this.#refuse(state, socket, "it is no offer");
    }
    const slot = this.#open(state, socket, false);
    if (slot === undefined) return;
    const { loop } = this.#parts;
    if (loop.watchBell(socket, (events) => this.#onBell(slot, events)) < 0) this.#close([slot], () => false);
    else this.#looks.ring(slot.queue);
    // The look comes at the start of a turn.
    loop.after(0, () => {});
  }

  #open(state: QueueState, socket: number, wasKept: boolean): Slot | undefined {
    const { manager, buffers } = this.#parts;
    const file = openQueueFile(state.fd);
    if (typeof file === "string") return void this.#refuse(state, socket, file);
    const earlier = this.#slots.get(file.identity);
    if (earlier !== undefined) this.#close([earlier], () => false);
    const queue = new WriterQueue(file, socket, state.peer, buffers.open(state.buffer), this.#isAbandoned);
    if (!queue.memory.isQueue) {
      file.mapping.unmap();
      return void this.#refuse(state, socket, "its header is damaged");
    }
    if (!wasKept) this.#makeRoom(1);
    const slot = { queue, state, isKept: wasKept || manager.keepQueue(state) };
    if (!slot.isKept) queue.buffer.beginTransit();
    this.#slots.set(file.identity, slot);
    return slot;
  }

  #refuse(state: QueueState, socket: number, why: string): void {
    const { manager, buffers } = this.#parts;
    buffers.open(state.buffer).reportLoss({
      cause: "queue-refused",
      pid: state.peer.pid,
      why,
      count: UNKNOWN_COUNT,
    });
    manager.forgetQueue(state);
    close(state.fd);
    close(socket);
  }

  #onBell(slot: Slot, events: number): void {
    this.#looks.ring(slot.queue);
    if (!(events & Ready.HANG_UP) && slot.queue.answerBell()) return;
    // A program that has only closed its descriptors must not go on appending.
    slot.queue.memory.shut();
    this.#ended.push(slot);
  }

  /** Closes the least active queue of the process that has the most. Nothing is lost: its writer offers it again. */
  #makeRoom(wanted: number): void {
    const { limits: { pipes }, writers } = this.#parts;
    while (this.#slots.size + wanted > Math.max(pipes - writers.count, Math.ceil(pipes * LEAST_SHARE))) {
      const lastEntryMs = ({ queue }: Slot): number => this.#looks.lastEntryMs(queue);
      const crowd = greediest(this.#slots.values(), ({ state }) => state.peer);
      this.#close(
        [crowd.reduce((least, slot) => lastEntryMs(slot) < lastEntryMs(least) ? slot : least)],
        () => false,
      );
    }
  }

  /** `hasEnded` says whether an entry that is half written will stay so. */
  #close(slots: readonly Slot[], hasEnded: (peer: Credentials) => boolean): void {
    const { loop, manager, writers } = this.#parts;
    const open = slots.filter((slot) => this.#slots.get(slot.queue.file.identity) === slot);
    for (const { queue } of open) {
      this.#slots.delete(queue.file.identity);
      this.#looks.forget(queue);
      loop.unwatch(queue.socket);
      queue.disconnect();
      queue.fetch(writers.gate);
    }
    batches.store();
    for (const { queue, state, isKept } of open) {
      if (queue.memory.isInMidEntry && hasEnded(queue.peer)) {
        queue.buffer.reportLoss({ cause: "queue-cut", pid: queue.peer.pid, count: 1 });
      }
      queue.ledger.finish();
      if (isKept) manager.forgetQueue(state);
      else queue.buffer.endTransit();
      queue.close();
    }
  }
}
