import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../model/buffer.ts";
import { Request } from "../protocol/native/messages.ts";
import { Errno } from "../sys/errno.ts";
import { poll, Ready } from "../sys/poll.ts";
import { Buffers } from "./buffers/buffers.ts";
import { CriticalService } from "./intake/critical.ts";
import { batches } from "./intake/batches.ts";
import { Writers } from "./intake/pipes/writers.ts";
import { Queues } from "./intake/queues/mod.ts";
import { Streams } from "./intake/stdout/mod.ts";
import { Connections } from "./loop/connections.ts";
import type { EventLoop } from "./loop/event_loop.ts";
import type { Limits } from "./loop/limits.ts";
import { type Client, refuse, serveRequests } from "./loop/requests.ts";
import type { RuntimeLock } from "./loop/runtime_lock.ts";
import type { ServiceManager } from "./loop/service_manager.ts";
import { configuredSocket, Sockets } from "./loop/sockets.ts";
import { serveControl } from "./serve/control.ts";
import { Readers } from "./serve/readers.ts";

/** What the daemon was started with. */
export interface Surroundings {
  config: Config;
  runtimeDir: string;
  limits: Limits;
  loop: EventLoop;
  manager: ServiceManager;
  lock: RuntimeLock;
}

/** Puts together the parts that every daemon has. Only `features.ts` and `main.ts` see all of them. */
export class Core {
  readonly config: Config;
  readonly runtimeDir: string;
  readonly backend: BackendName;
  readonly loop: EventLoop;
  readonly manager: ServiceManager;
  readonly sockets: Sockets;
  readonly writers: Writers;
  readonly readers: Readers;
  readonly buffers: Buffers;
  /** Only the pipe backend has them. */
  readonly queues: Queues | undefined;
  readonly #streams: Streams;
  readonly critical: CriticalService;
  readonly #maxHandshakes: number;
  readonly #writeSockets: number[] = [];

  constructor({ config, runtimeDir, limits, loop, manager, lock }: Surroundings) {
    this.config = config;
    this.runtimeDir = runtimeDir;
    this.backend = detectBackend(config);
    this.loop = loop;
    this.manager = manager;
    this.sockets = new Sockets(manager, lock.isTakenOver);
    this.writers = new Writers(loop, manager, limits.pipes);
    this.readers = new Readers(loop, limits.readers);
    this.buffers = new Buffers(config, runtimeDir, loop);
    this.#streams = new Streams(
      { config, runtimeDir, manager, buffers: this.buffers, writers: this.writers },
      limits.pipes,
    );
    this.critical = new CriticalService(config, loop);
    this.#maxHandshakes = limits.handshakes;
    const { sockets, buffers, writers, readers } = this;
    const queues = this.queues = this.backend === "pipe"
      ? new Queues({ config, runtimeDir, limits, loop, manager, sockets, buffers, writers, readers })
      : undefined;
    loop.storeIntake = (isAsked) => {
      queues?.fetch(isAsked);
      batches.store();
      queues?.finish(isAsked);
      writers.finish(readers.isEmpty);
    };
  }

  /**
   * Whether the daemon is needed even without features. Where the backend keeps its own buffers, only redirected
   * output needs it: if the config turns that on explicitly, or a client is waiting already.
   */
  get hasWork(): boolean {
    const { config } = this;
    if (this.buffers.all.length > 0 || this.#streams.count > 0) return true;
    const isAskedFor = CORE_BUFFERS.some((name) =>
      config.isSet(`stdout_enable_${name}`) && config.get(`stdout_enable_${name}`)
    );
    return this.#writeSockets.some((fd) => isAskedFor || poll([[fd, Ready.READ]], 0)[0] !== Ready.NONE);
  }

  /** Takes over the pipes of the daemon before, and opens the sockets. Each buffer that exists by now gets one. */
  listen(): void {
    const { config, runtimeDir, loop, sockets, writers, readers } = this;
    for (const pipe of this.#streams.adopt(this.manager.takePipes())) {
      writers.adopt(pipe, this.backend === "pipe" ? this.buffers.open(pipe.buffer) : undefined);
    }
    // A writer that finds a write socket but none for queues takes the daemon for an older one.
    this.queues?.listen();
    // Two tables, so that a crowd on the sockets that anyone may use cannot push readers out.
    const writing = new Connections(loop, this.#maxHandshakes);
    const controlling = new Connections(loop, this.#maxHandshakes);
    for (const name of this.backend === "null" ? [] : CORE_BUFFERS) {
      const listener = sockets.serveIfPossible(configuredSocket(config, runtimeDir, `${name}_write_sock`));
      if (listener === undefined) continue;
      serveRequests(writing, listener, (client) => this.#serveWriter(client, name));
      this.#writeSockets.push(listener);
    }
    this.queues?.outwaitPromises();
    // Main comes last, so that a script which waits for its control socket finds all the others.
    for (const buffer of this.buffers.all.reverse()) {
      const listener = sockets.serveIfPossible(
        configuredSocket(config, runtimeDir, `${buffer.name}_ctl_sock`),
      );
      if (listener === undefined) continue;
      serveRequests(
        controlling,
        listener,
        (client) => loop.afterIntake(() => serveControl(client, buffer, readers)),
      );
    }
  }

  #serveWriter(client: Client, name: CoreBufferName): void {
    const { request } = client.message;
    if (request === Request.STREAM) this.#streams.serve(client, name);
    else if (request === Request.CRITICAL) this.critical.serve(client);
    else if (this.backend === "pipe") this.writers.serve(client, this.buffers.open(name));
    else refuse(client, Errno.EPROTONOSUPPORT);
  }
}
