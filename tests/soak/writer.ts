// Sends numbered entries in bursts until it is killed: writer.ts NUMBER OUTCOME_FILE BURST
import { loadConfig } from "../../src/config/config.ts";
import { printTo, Priority } from "../../src/libdlog/mod.ts";
import { openStream } from "../../src/libdlog/stream.ts";
import { sleep } from "../../src/sys/clock.ts";
import { close } from "../../src/sys/fd.ts";
import { writeAll } from "../../src/sys/poll.ts";
import { connect, SocketType } from "../../src/sys/socket.ts";
import { datagram, Lid, text } from "../support/logd_client.ts";
import { seededRandom } from "../support/random.ts";
import {
  NATIVE_PIPE_REQUEST,
  nativeEntry,
  request,
  TIZEN3_PIPE_REQUEST,
  tizen3Entry,
} from "../support/raw_client.ts";
import { kindOf, numberedMessage, Outcome, SOAK_TAG, type WriterKind } from "./numbered.ts";

const [writer, outcomePath, burst] = [Number(Deno.args[0]), Deno.args[1], Number(Deno.args[2])];
const config = loadConfig();
const encoder = new TextEncoder();

function requestPipe(bytes: number[]) {
  try {
    return request(`${config.get("runtime_dir")}/main.wr`, bytes).fd;
  } catch {
    return -1;
  }
}

/** As Tizen 3's library does: a write that waits, and after a failure one new descriptor and one more try. */
function through(open: () => number, encode: (message: string) => Uint8Array) {
  let fd = -1;
  return (message: string) => {
    const bytes = encode(message);
    if (writeAll(fd, bytes) === 0) return true;
    close(fd);
    if (writeAll(fd = open(), bytes) === 0) return true;
    sleep(1);
    return false;
  };
}

const SENDERS: Partial<Record<WriterKind, (message: string) => boolean>> = {
  "the TypeScript library": (message) => printTo("main", Priority.INFO, SOAK_TAG, message) > 0,
  "Tizen 3's pipe": through(
    () => requestPipe(TIZEN3_PIPE_REQUEST),
    (message) => tizen3Entry(message, { tag: SOAK_TAG, pid: Deno.pid }),
  ),
  "1.0.0's pipe": through(
    () => requestPipe(NATIVE_PIPE_REQUEST),
    (message) => nativeEntry(message, { tag: SOAK_TAG }),
  ),
  "redirected output": through(
    () => openStream(config, { buffer: "main", priority: Priority.INFO, tag: SOAK_TAG }),
    (message) => encoder.encode(`${message}\n`),
  ),
  "Android's logdw": through(
    () => connect(`${config.get("logd_socket_dir")}/logdw`, SocketType.DATAGRAM),
    (message) => datagram(Lid.MAIN, text(message, SOAK_TAG)),
  ),
  syslog: through(
    () => connect(config.get("syslog_socket"), SocketType.DATAGRAM),
    (message) => encoder.encode(`<14>${SOAK_TAG}: ${message}`),
  ),
};

const send = SENDERS[kindOf(writer)]!;
const outcomes = Deno.openSync(outcomePath, { write: true });
const random = seededRandom(writer);
for (let sequence = 0;; sequence++) {
  outcomes.writeSync(
    new Uint8Array([send(numberedMessage(writer, sequence)) ? Outcome.ACKNOWLEDGED : Outcome.FAILED]),
  );
  if (random(burst) === 0) sleep(random(80));
}
