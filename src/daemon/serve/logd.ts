import { messageOf } from "../../model/errors.ts";
import { loadEventTags } from "../../print/events/event_tags.ts";
import { ANDROID_BUFFERS, bufferOfAndroidName } from "../../protocol/android/buffers.ts";
import { SocketType } from "../../sys/socket.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { Core } from "../core.ts";
import { DatagramIntake } from "../intake/datagrams.ts";
import { DatagramStore, SLOT_BYTES } from "../intake/logdw.ts";
import { Connections } from "../loop/connections.ts";
import { warn } from "../loop/diagnostics.ts";
import type { StartFeature } from "../loop/feature.ts";
import { configuredSocket, type SocketSpec } from "../loop/sockets.ts";
import { serveCommands } from "./logd_commands.ts";
import { serveLogdReader } from "./logdr.ts";

const WRITE_RIGHTS = 0o222;

/** Whether everybody who may connect to one socket may connect to the other. */
function admitsAllOf(socket: SocketSpec, other: SocketSpec): boolean {
  return (other.rights & ~socket.rights & WRITE_RIGHTS) === 0 && socket.owner === other.owner &&
    socket.group === other.group;
}

/** By Android's number. logdr and logd must not be a way around a buffer's stricter control socket. */
function reachableBuffers(core: Core, access: SocketSpec): (LogBuffer | undefined)[] {
  return ANDROID_BUFFERS.map(bufferOfAndroidName).map((name) => {
    if (name === undefined) return undefined;
    const buffer = core.buffers.get(name);
    const own = configuredSocket(core.config, core.runtimeDir, `${name}_ctl_sock`);
    if (buffer === undefined || admitsAllOf(own, access)) return buffer;
    warn(
      `logdr and logd leave out ${name}: give ${name}_ctl_sock the rights, owner and group of main_ctl_sock`,
    );
  });
}

function serveReadersAndCommands(core: Core, directory: string): void {
  const access = configuredSocket(core.config, core.runtimeDir, "main_ctl_sock");
  const buffers = reachableBuffers(core, access);
  const connections = new Connections(core.loop);
  connections.serve(
    core.sockets.serve({ ...access, path: `${directory}/logdr`, type: SocketType.SEQPACKET }),
    (connection) => serveLogdReader(connection, buffers, core.readers),
  );
  connections.serve(
    core.sockets.serve({ ...access, path: `${directory}/logd` }),
    (connection) => serveCommands(connection, buffers, core),
  );
}

/** Serves Android's three sockets, and keeps the events and crash buffers. */
export const startLogd: StartFeature = (core) => {
  if (!core.config.get("handle_logd") || core.backend === "null") return undefined;
  const directory = core.config.get("logd_socket_dir");
  let socket: number;
  try {
    socket = core.sockets.serve({
      path: `${directory}/logdw`,
      type: SocketType.DATAGRAM,
      rights: WRITE_RIGHTS,
    });
  } catch (error) {
    return void warn(`handle_logd is ignored: ${messageOf(error)} (logd_socket_dir sets the folder)`);
  }
  const store = new DatagramStore(core);
  const intake = new DatagramIntake(
    core.loop,
    socket,
    SLOT_BYTES,
    (batch, count) => store.take(batch, count),
  );
  try {
    serveReadersAndCommands(core, directory);
  } catch (error) {
    warn(`Android's readers are not served: ${messageOf(error)}`);
  }
  const { problem } = loadEventTags(core.config.get("event_log_tags"));
  if (problem !== undefined) warn(problem);
  // A socket that dies with the daemon takes its queue along.
  const outlivesDaemon = core.sockets.outlivesDaemon(socket);
  const exposed = outlivesDaemon ? undefined : core.buffer(core.backend === "pipe" ? "main" : "crash");
  exposed?.expose(1);
  return {
    stop(): void {
      intake.stop(outlivesDaemon);
      exposed?.expose(-1);
    },
  };
};
