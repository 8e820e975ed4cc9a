import { Buffer } from "node:buffer";
import { encodeRequest, Request } from "../../../src/protocol/native/messages.ts";
import { Errno } from "../../../src/sys/errno.ts";
import { close, write } from "../../../src/sys/fd.ts";
import { receiveWithFds } from "../../../src/sys/fd_passing.ts";
import { poll, Ready } from "../../../src/sys/poll.ts";
import { connect } from "../../../src/sys/socket.ts";
import { assert } from "../../support/assert.ts";
import { descriptorCount, memoryBytes } from "../../support/proc.ts";
import {
  Descriptor,
  NATIVE_PIPE_REQUEST,
  nativeEntry,
  request,
  TIZEN3_PIPE_REQUEST,
  tizen3Entry,
} from "../../support/raw_client.ts";
import { TestLog } from "../../support/test_log.ts";
import type { FuzzTarget } from "../target.ts";

let log: TestLog;

/** Sends the first message to a socket, and the rest of the input to any pipe that comes back. */
function converse(socketName: string, input: Uint8Array) {
  using socket = new Descriptor(connect(`${log.runtimeDir}/${socketName}`));
  const fds: number[] = [];
  write(socket.fd, input.subarray(0, input[0]));
  if (input.length > 0 && input[0] > 0 && input.length >= input[0]) poll([[socket.fd, Ready.READ]], 1000);
  if (receiveWithFds(socket.fd, new Uint8Array(255), fds) === -Errno.EAGAIN) return;
  for (const fd of fds) write(fd, input.subarray(input[0], input[0] + 4096));
  fds.forEach(close);
}

/** A real daemon's write and control sockets. It must go on answering, and hold on to nothing. */
export default {
  async seeds() {
    log = await TestLog.start();
    addEventListener("unload", () => {
      log.daemon.signal("SIGKILL");
      Deno.removeSync(log.dir, { recursive: true });
    });
    return [
      Buffer.from([...NATIVE_PIPE_REQUEST, ...nativeEntry("one")]),
      Buffer.from([...TIZEN3_PIPE_REQUEST, ...tizen3Entry("one")]),
      Buffer.from("\x14\x03\0dlogutil -d -t 5\0"),
      encodeRequest(Request.READ, [0, 5]),
      encodeRequest(Request.CLEAR),
      encodeRequest(Request.RESIZE, [65536]),
    ];
  },
  run(input) {
    for (const socketName of ["main.wr", "main.ctl"]) converse(socketName, input);
    assert.equal(
      request(`${log.runtimeDir}/radio.ctl`, encodeRequest(Request.USAGE)).answer.length,
      32,
      log.daemon.stderr,
    );
    assert.ok(descriptorCount(log.daemon.pid) < 100 && memoryBytes(log.daemon.pid, "RssAnon") < 200e6);
  },
} satisfies FuzzTarget;
