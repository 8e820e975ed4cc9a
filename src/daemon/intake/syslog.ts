import type { Config } from "../../config/config.ts";
import { messageOf } from "../../model/errors.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { SYSLOG_SLOT_BYTES, SyslogParser } from "../../protocol/syslog.ts";
import { currentInstant } from "../../sys/clock.ts";
import { RecentProgramNames } from "../../sys/program_name.ts";
import { SocketType } from "../../sys/socket.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import type { Sockets } from "../loop/sockets.ts";
import { type BatchHandler, DatagramIntake } from "./datagrams.ts";

interface SyslogParts {
  config: Config;
  loop: EventLoop;
  sockets: Sockets;
  buffers: Buffers;
}

function openSocket(config: Config, sockets: Sockets): { fd: number; outlivesDaemon: boolean } | undefined {
  const path = config.get("syslog_socket");
  const passed = sockets.takePassed(path);
  if (passed !== undefined) return { fd: passed, outlivesDaemon: true };
  if (!config.get("syslog_force")) return undefined;
  try {
    const fd = sockets.serve({ path, type: SocketType.DATAGRAM, rights: 0o666 });
    return { fd, outlivesDaemon: sockets.outlivesDaemon(fd) };
  } catch (error) {
    warn(`syslog messages are not collected: ${messageOf(error)}`);
    return undefined;
  }
}

function storeIn(buffer: LogBuffer): BatchHandler {
  const entry = new RawEntry();
  const parser = new SyslogParser(entry);
  const names = new RecentProgramNames();
  let hostnameSec = -1;
  return (receiver, count) => {
    const now = currentInstant();
    // A device often gets its name after the daemon has started.
    if (now.monoSec !== hostnameSec) parser.hostname = Deno.hostname();
    hostnameSec = now.monoSec;
    entry.useBytes(receiver.bytes);
    entry.stamps = Stamp.SENT_REAL;
    entry.stampReceived(now);
    for (let index = 0; index < count; index++) {
      receiver.select(index);
      const { start, end } = receiver;
      entry.pid = receiver.pid;
      entry.process = names.of(receiver.pid, now.monoSec);
      entry.uid = receiver.uid;
      entry.sentRealSec = receiver.realSec;
      entry.sentRealNsec = receiver.realNsec;
      parser.parse(start, end, receiver.sentBytes - (end - start));
      buffer.append(entry);
    }
    buffer.commit();
  };
}

/** Fills the syslog buffer from a socket that the service manager passed, or that `syslog_force` asks for. */
export function startSyslog({ config, loop, sockets, buffers }: SyslogParts): Feature | undefined {
  const socket = openSocket(config, sockets);
  if (socket === undefined) return undefined;
  const buffer = buffers.open("syslog");
  return new DatagramIntake(loop, { ...socket, slotBytes: SYSLOG_SLOT_BYTES, buffer }, storeIn(buffer));
}
