import { DatagramReceiver } from "../../../src/sys/datagrams.ts";
import { Errno } from "../../../src/sys/errno.ts";
import { close, write } from "../../../src/sys/fd.ts";
import { sendWithFds } from "../../../src/sys/fd_passing.ts";
import { createPipe, type Pipe } from "../../../src/sys/pipe.ts";
import { bind, connect, SocketType } from "../../../src/sys/socket.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { until } from "../../support/until.ts";

function socketPair(slotBytes: number) {
  const dir = Deno.makeTempDirSync();
  const server = bind(`${dir}/socket`, SocketType.DATAGRAM);
  const client = connect(`${dir}/socket`, SocketType.DATAGRAM);
  Deno.removeSync(dir, { recursive: true });
  const receiver = new DatagramReceiver(server, slotBytes);
  return { client, receiver, [Symbol.dispose]: () => [server, client].forEach(close) };
}

Deno.test("a batch has each datagram's bytes, real size, sender and time", () => {
  using pair = socketPair(8);
  const { client, receiver } = pair;
  const beforeMs = Date.now();
  for (const text of ["one", "", "longer than a slot"]) write(client, utf8(text));
  const seen = Array.from({ length: receiver.receive() }, (_, index) => {
    receiver.select(index);
    const { bytes, start, end, sentBytes, pid, uid, realSec, realNsec } = receiver;
    assert.deepEqual([pid, uid], [Deno.pid, Deno.uid()]);
    const sentMs = realSec * 1000 + Math.floor(realNsec / 1e6);
    assert.ok(beforeMs <= sentMs && sentMs <= Date.now());
    return [new TextDecoder().decode(bytes.subarray(start, end)), sentBytes];
  });
  assert.deepEqual(seen, [["one", 3], ["", 0], ["longer t", 18]]);
  assert.equal(receiver.receive(), -Errno.EAGAIN);
});

Deno.test("a descriptor that a sender attaches is not kept open", async () => {
  using pair = socketPair(8);
  const { readFd, writeFd } = createPipe() as Pipe;
  sendWithFds(pair.client, utf8("x"), [readFd]);
  close(readFd);
  assert.equal(pair.receiver.receive(), 1);
  await until("the pipe to lose its reader", () => write(writeFd, utf8("x")) === -Errno.EPIPE);
  close(writeFd);
});

Deno.test("after refuseMore, senders fail and the queue can still be read", () => {
  using pair = socketPair(8);
  write(pair.client, utf8("queued"));
  pair.receiver.refuseMore();
  assert.equal(write(pair.client, utf8("late")), -Errno.EPIPE);
  assert.equal(pair.receiver.receive(), 1);
  assert.equal(pair.receiver.receive(), -Errno.EAGAIN);
});
