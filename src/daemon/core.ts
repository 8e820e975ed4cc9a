import { detectBackend } from "../backends/detect.ts";
import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";
import { type BufferName, CORE_BUFFERS } from "../log/buffer.ts";
import { serveControl } from "./control.ts";
import type { EventLoop } from "./event_loop.ts";
import { Handshakes } from "./handshakes.ts";
import type { Limits } from "./limits.ts";
import { LogBuffer } from "./log_buffer.ts";
import { Readers } from "./readers.ts";
import type { ServiceManager } from "./service_manager.ts";
import { configuredSocket, Sockets } from "./sockets.ts";
import { Writers } from "./writers.ts";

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
  readonly #maxHandshakes: number;

  constructor({ config, runtimeDir, limits, loop, manager }: Surroundings) {
    this.config = config;
    this.runtimeDir = runtimeDir;
    this.backend = detectBackend(config);
    this.loop = loop;
    this.manager = manager;
    this.sockets = new Sockets(manager);
    this.writers = new Writers(loop, manager, limits.pipes);
    this.readers = new Readers(loop, limits.readers);
    this.#maxHandshakes = limits.handshakes;
    if (this.backend === "pipe") { for (const name of CORE_BUFFERS) this.buffer(name); }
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
    for (const pipe of this.manager.takePipes()) writers.adopt(pipe, this.buffers.get(pipe.buffer));
    // Two tables, so that a crowd on the sockets that anyone may use cannot push readers out.
    const writing = new Handshakes(loop, this.#maxHandshakes);
    const controlling = new Handshakes(loop, this.#maxHandshakes);
    for (const name of this.backend === "pipe" ? CORE_BUFFERS : []) {
      const listener = sockets.serve(configuredSocket(config, runtimeDir, `${name}_write_sock`));
      writing.serve(listener, (client) => writers.serve(client, this.buffer(name)));
    }
    // Main comes last, so that a script which waits for its control socket finds all the others.
    for (const buffer of [...this.buffers.values()].reverse()) {
      const listener = sockets.serve(configuredSocket(config, runtimeDir, `${buffer.name}_ctl_sock`));
      controlling.serve(listener, (client) => loop.afterIntake(() => serveControl(client, buffer, readers)));
    }
  }
}
