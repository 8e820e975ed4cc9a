import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";
import { prepareInbox } from "../critical/mod.ts";
import { type BufferName, CORE_BUFFERS, type CoreBufferName } from "../model/buffer.ts";
import { Request } from "../protocol/native/messages.ts";
import { Errno } from "../sys/errno.ts";
import { poll, Ready } from "../sys/poll.ts";
import { LogBuffer } from "./buffers/log_buffer.ts";
import { CriticalService } from "./intake/critical.ts";
import { Writers } from "./intake/pipes/writers.ts";
import { Streams } from "./intake/stdout/mod.ts";
import type { EventLoop } from "./loop/event_loop.ts";
import type { Limits } from "./loop/limits.ts";
import { type Client, Handshakes, refuse } from "./loop/requests.ts";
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
}

/** The buffers and their clients, which the optional features build on. */
export class Core {
  readonly config: Config;
  readonly runtimeDir: string;
  readonly backend: BackendName;
  readonly loop: EventLoop;
  readonly manager: ServiceManager;
  readonly sockets: Sockets;
  readonly writers: Writers;
  readonly readers: Readers;
  /** The buffers that the daemon keeps. The core four are among them only on the pipe backend. */
  readonly buffers: Map<BufferName, LogBuffer> = new Map();
  readonly #streams: Streams;
  readonly #critical: CriticalService;
  readonly #maxHandshakes: number;
  readonly #writeSockets: number[] = [];

  constructor({ config, runtimeDir, limits, loop, manager }: Surroundings) {
    this.config = config;
    this.runtimeDir = runtimeDir;
    this.backend = detectBackend(config);
    this.loop = loop;
    this.manager = manager;
    this.sockets = new Sockets(manager);
    this.writers = new Writers(loop, manager, limits.pipes);
    this.readers = new Readers(loop, limits.readers);
    this.#streams = new Streams(this, limits.pipes);
    this.#critical = new CriticalService(config, loop);
    this.#maxHandshakes = limits.handshakes;
    if (this.backend === "pipe") { for (const name of CORE_BUFFERS) this.buffer(name); }
  }

  /**
   * Whether the daemon is needed even without features. Where the backend keeps its own buffers, that is for
   * streams: if the config asks for them in so many words, or a client is there already.
   */
  get hasWork(): boolean {
    const { config } = this;
    if (this.buffers.size > 0 || this.#streams.count > 0) return true;
    const isAskedFor = CORE_BUFFERS.some((name) =>
      config.isSet(`stdout_enable_${name}`) && config.get(`stdout_enable_${name}`)
    );
    return this.#writeSockets.some((fd) => isAskedFor || poll([[fd, Ready.READ]], 0)[0] !== Ready.NONE);
  }

  /** A buffer, adopted or made at first use. Those that exist by {@link listen} get a control socket. */
  buffer(name: BufferName): LogBuffer {
    const buffer = this.buffers.get(name) ??
      new LogBuffer(name, this.runtimeDir, this.config.get(`${name}_size`), this.loop);
    this.buffers.set(name, buffer);
    return buffer;
  }

  /** Takes over the pipes of the daemon before, and opens the sockets. */
  listen(): void {
    const { config, runtimeDir, loop, sockets, writers, readers } = this;
    for (const pipe of this.#streams.adopt(this.manager.takePipes())) {
      writers.adopt(pipe, this.backend === "pipe" ? this.buffer(pipe.buffer) : undefined);
    }
    prepareInbox(config);
    // Two tables, so that a crowd on the sockets that anyone may use cannot push readers out.
    const writing = new Handshakes(loop, this.#maxHandshakes);
    const controlling = new Handshakes(loop, this.#maxHandshakes);
    for (const name of this.backend === "null" ? [] : CORE_BUFFERS) {
      const listener = sockets.serve(configuredSocket(config, runtimeDir, `${name}_write_sock`));
      writing.serve(listener, (client) => this.#serveWriter(client, name));
      this.#writeSockets.push(listener);
    }
    // Main comes last, so that a script which waits for its control socket finds all the others.
    for (const buffer of [...this.buffers.values()].reverse()) {
      const listener = sockets.serve(configuredSocket(config, runtimeDir, `${buffer.name}_ctl_sock`));
      controlling.serve(listener, (client) => loop.afterIntake(() => serveControl(client, buffer, readers)));
    }
  }

  #serveWriter(client: Client, name: CoreBufferName): void {
    const { request } = client.message;
    if (request === Request.STREAM) this.#streams.serve(client, name);
    else if (request === Request.CRITICAL) this.#critical.serve(client);
    else if (this.backend === "pipe") this.writers.serve(client, this.buffer(name));
    else refuse(client, Errno.EPROTONOSUPPORT);
  }
}
