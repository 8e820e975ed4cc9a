import { detectBackend } from "../../backends/detect.ts";
import type { Config } from "../../config/config.ts";
import { messageOf } from "../../model/errors.ts";
import { loadEventTags } from "../../print/events/event_tags.ts";
import { ANDROID_BUFFERS, bufferOfAndroidName } from "../../protocol/android/buffers.ts";
import { SocketType } from "../../sys/socket.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { DatagramIntake } from "../intake/datagrams.ts";
import { DatagramStore, SLOT_BYTES } from "../intake/logdw.ts";
import { Connections } from "../loop/connections.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { configuredSocket, type Sockets, type SocketSpec } from "../loop/sockets.ts";
import { serveCommands } from "./logd_commands.ts";
import { serveLogdReader } from "./logdr.ts";
import type { Readers } from "./readers.ts";

const WRITE_RIGHTS = 0o222;
/** Clients that have yet to send a request. They come out of the descriptors that the daemon keeps in reserve. */
const MAX_CONNECTIONS = 32;

interface LogdParts {
  config: Config;
  runtimeDir: string;
  loop: EventLoop;
  sockets: Sockets;
  buffers: Buffers;
  readers: Readers;
}

/** Whether everybody who may connect to one socket may connect to the other. */
function admitsAllOf(socket: SocketSpec, other: SocketSpec): boolean {
  return (other.rights & ~socket.rights & WRITE_RIGHTS) === 0 && socket.owner === other.owner &&
    socket.group === other.group;
}

/** By Android's number. logdr and logd must not be a way around a buffer's stricter control socket. */
function reachableBuffers(
  { config, runtimeDir, buffers }: LogdParts,
  access: SocketSpec,
): (LogBuffer | undefined)[] {
  return ANDROID_BUFFERS.map(bufferOfAndroidName).map((name) => {
    if (name === undefined) return undefined;
    const buffer = buffers.get(name);
    const own = configuredSocket(config, runtimeDir, `${name}_ctl_sock`);
    if (buffer === undefined || admitsAllOf(own, access)) return buffer;
    warn(
      `logdr and logd leave out ${name}: give ${name}_ctl_sock the rights, owner and group of main_ctl_sock`,
    );
  });
}

function serveReadersAndCommands(parts: LogdParts, directory: string): void {
  const { config, runtimeDir, loop, sockets, readers } = parts;
  const access = configuredSocket(config, runtimeDir, "main_ctl_sock");
  const reachable = reachableBuffers(parts, access);
  const connections = new Connections(loop, MAX_CONNECTIONS);
  connections.serve(
    sockets.serve({ ...access, path: `${directory}/logdr`, type: SocketType.SEQPACKET }),
    (connection) => loop.afterIntake(() => serveLogdReader(connection, reachable, readers)),
  );
  connections.serve(
    sockets.serve({ ...access, path: `${directory}/logd` }),
    (connection) => loop.afterIntake(() => serveCommands(connection, reachable, config)),
  );
}

/** Serves Android's three sockets, and keeps the events and crash buffers. */
export function startLogd(parts: LogdParts): Feature | undefined {
  const { config, loop, sockets, buffers } = parts;
  const backend = detectBackend(config);
  if (!config.get("handle_logd") || backend === "null") return undefined;
  const directory = config.get("logd_socket_dir");
  let socket: number;
  try {
    socket = sockets.serve({
      path: `${directory}/logdw`,
      type: SocketType.DATAGRAM,
      rights: WRITE_RIGHTS,
    });
  } catch (error) {
    return void warn(`handle_logd is ignored: ${messageOf(error)} (logd_socket_dir sets the folder)`);
  }
  const store = new DatagramStore(config, buffers);
  const intake = new DatagramIntake(loop, {
    fd: socket,
    outlivesDaemon: sockets.outlivesDaemon(socket),
    slotBytes: SLOT_BYTES,
    buffer: buffers.open(backend === "pipe" ? "main" : "crash"),
  }, (batch, count) => store.take(batch, count));
  try {
    serveReadersAndCommands(parts, directory);
  } catch (error) {
    warn(`Android's readers are not served: ${messageOf(error)}`);
  }
  const { problem } = loadEventTags(config.get("event_log_tags"));
  if (problem !== undefined) warn(problem);
  return {
    stop(): void {
      intake.stop();
      store.close();
    },
  };
}
