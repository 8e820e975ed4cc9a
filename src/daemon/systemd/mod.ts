import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import type { PipeFacts } from "../../protocol/native/pipe_record.ts";
import { QUEUE_SOCKET_SUFFIX } from "../../protocol/native/queue.ts";
import { close } from "../../sys/fd.ts";
import { fileStatus, unlink } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import { boundPath, isServed, SocketType } from "../../sys/socket.ts";
import { acceptConnections } from "../loop/acceptor.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import {
  NO_SERVICE_MANAGER,
  type PipeState,
  type QueueState,
  type ServiceManager,
} from "../loop/service_manager.ts";
import { FdStore, Kind, kindOf, storeName } from "./fd_store.ts";
import { Notifier } from "./notifier.ts";
import { hasWriter, StoredPipes } from "./stored_pipes.ts";
import { StoredQueues } from "./stored_queues.ts";

/** How long a daemon that exits waits for systemd to catch up. */
const EXIT_PATIENCE_MS = 30_000;
/** How long it waits for systemd to let go of a pipe that still has a writer. */
const RELEASE_PATIENCE_MS = 1000;
/** The unit's stop timeout is short, for a daemon that a frozen disk keeps from ending. One at work asks for more. */
const STOP_EXTENSION_MS = 4000;

/** What our socket units call their descriptors, and the file that the writers' unit leaves when it is stopped. */
const LISTENER_NAME = "dlog-listener";
const SOCKETS_CLOSED_FILE = "sockets-closed";

/** Whether a file still has its socket. A datagram socket finds that out without becoming a listener's client. */
function isBound(path: string): boolean {
  return isServed(path, SocketType.DATAGRAM);
}

function isSameFile(path: string, other: string): boolean {
  const [one, two] = [fileStatus(path), fileStatus(other)];
  return typeof one !== "number" && typeof two !== "number" && one.identity === two.identity;
}

class Systemd implements ServiceManager {
  readonly #loop: EventLoop;
  readonly #notifier: Notifier;
  readonly #store: FdStore;
  readonly #pipes: StoredPipes;
  readonly #queues: StoredQueues;
  readonly #storedSockets = new Set<number>();
  readonly #runtimeDir: string;
  #hasSocketUnit = false;

  constructor(socketPath: string | undefined, loop: EventLoop, runtimeDir: string) {
    this.#loop = loop;
    this.#runtimeDir = runtimeDir;
    this.#notifier = new Notifier(socketPath, loop);
    this.#store = new FdStore(this.#notifier);
    this.#pipes = new StoredPipes(this.#store, `${runtimeDir}/pipes`);
    this.#queues = new StoredQueues(this.#store, `${runtimeDir}/pipes`);
  }

  /**
   * `path` may be a link to the socket. Several can have been bound to it in turn, and only the last is of use: the
   * one that is stored under the file's name, or else a socket unit's, or else the one that 1.0.0 stored.
   */
  takeSocket(path: string): number | undefined {
    const passed = [...this.#store.unclaimed].filter(({ fd, name }) =>
      (kindOf(name) ?? Kind.SOCKET) === Kind.SOCKET && isSameFile(boundPath(fd), path)
    );
    const ofUnit = passed.find(({ name }) => kindOf(name) === undefined);
    const socket = passed.find(({ name }) => name === storeName(Kind.SOCKET, path)) ?? ofUnit ?? passed[0];
    if (socket === undefined || !isBound(path)) return undefined;
    this.#hasSocketUnit ||= ofUnit !== undefined && path.endsWith(QUEUE_SOCKET_SUFFIX);
    // The unit's is the same socket, or one that nobody can reach.
    if (ofUnit !== undefined && ofUnit !== socket) close(ofUnit.fd);
    for (const each of [socket, ofUnit]) if (each !== undefined) this.#store.unclaimed.delete(each);
    if (socket !== ofUnit) this.#storedSockets.add(socket.fd);
    return socket.fd;
  }

  /** A unit's socket is stored too, for a downgrade that removes the unit. */
  keepSocket(fd: number): boolean {
    return this.#storedSockets.has(fd) || this.#store.add(storeName(Kind.SOCKET, boundPath(fd)), fd);
  }

  takePipes(): PipeState[] {
    return this.#pipes.inherited.splice(0);
  }

  takeLostPipes(): PipeFacts[] {
    return this.#pipes.takeLost();
  }

  keepPipe(pipe: PipeState): boolean {
    return this.#pipes.keep(pipe);
  }

  keepUnfinished(pipe: PipeState, bytes: Uint8Array): void {
    this.#pipes.saveUnfinished(pipe, bytes);
  }

  forgetPipe(pipe: PipeState): boolean {
    // A writer gets no EPIPE while systemd has a copy of the read end.
    return !this.#pipes.forget(pipe) || !hasWriter(pipe.fd) || this.#notifier.barrier(RELEASE_PATIENCE_MS);
  }

  suspendPipe(pipe: PipeState): boolean {
    return this.#pipes.saveUnfinished(pipe, pipe.unfinished);
  }

  takeQueues(): { kept: QueueState[]; lost: readonly CoreBufferName[] } {
    const wereSocketsClosed = unlink(`${this.#runtimeDir}/${SOCKETS_CLOSED_FILE}`) === 0;
    const lost = wereSocketsClosed ? CORE_BUFFERS : this.#queues.lost;
    this.#queues.erase(this.#queues.lost);
    return { kept: this.#queues.inherited.splice(0), lost };
  }

  keepQueue(queue: QueueState): boolean {
    return this.#queues.keep(queue);
  }

  forgetQueue(queue: QueueState): void {
    this.#queues.forget(queue);
  }

  emptiedQueues(): void {
    // Offers can still wait in a socket that only the store holds.
    if (this.#hasSocketUnit) this.#queues.erase(CORE_BUFFERS);
  }

  ready(status: string): void {
    // A client of a socket that this backend or config does not use would wait, and have systemd start daemon after daemon.
    for (const { fd, name } of this.#store.unclaimed) {
      if (name === LISTENER_NAME) acceptConnections(this.#loop, fd, close)();
    }
    this.#store.discardUnclaimed();
    this.#notifier.post(`READY=1\nSTATUS=${status}`);
    // Not checked against WATCHDOG_PID, which names the sandbox if there is one.
    const timeoutMs = Number(environmentVariable("WATCHDOG_USEC")) / 1000;
    if (timeoutMs > 0) this.#feedWatchdog(timeoutMs / 2);
  }

  stopping(): void {
    this.#notifier.post("STOPPING=1");
    const extend = (): boolean => this.#notifier.post(`EXTEND_TIMEOUT_USEC=${STOP_EXTENSION_MS * 1000}`);
    Deno.unrefTimer(setInterval(extend, STOP_EXTENSION_MS / 4));
  }

  close(): void {
    // systemd drops a message if it can no longer find its sender's process.
    this.#notifier.barrier(EXIT_PATIENCE_MS);
  }

  #feedWatchdog(intervalMs: number): void {
    this.#notifier.post("WATCHDOG=1");
    this.#loop.after(intervalMs, () => this.#feedWatchdog(intervalMs));
  }
}

/** systemd, if it started this process. The caller holds the lock on `runtimeDir`. */
export function connectServiceManager(loop: EventLoop, runtimeDir: string): ServiceManager {
  const socketPath = environmentVariable("NOTIFY_SOCKET");
  const isManaged = socketPath !== undefined || environmentVariable("LISTEN_FDS") !== undefined;
  return isManaged ? new Systemd(socketPath, loop, runtimeDir) : NO_SERVICE_MANAGER;
}
