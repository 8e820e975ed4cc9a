// The double is only as good as its likeness to the driver, so this pins it to the driver's source, in plain numbers.
import { close, Open, open, read, write } from "../../../src/sys/fd.ts";
import { ioctl } from "../../../src/sys/ioctl.ts";
import { poll, Ready } from "../../../src/sys/poll.ts";
import { assert } from "../../support/assert.ts";
import { LoggerDevices, needsLoggerDevices } from "../../support/logger_device.ts";
import { testIf } from "../../support/needs.ts";

const [EBADF, EAGAIN, EINVAL] = [-9, -11, -22];
const [SIZE, LENGTH, NEXT_LENGTH, FLUSH, GET_VERSION, SET_VERSION] = [1, 2, 3, 4, 5, 6].map((n) =>
  0xae00 + n
);
const record = new Uint8Array(5120);

function test(name: string, fn: (reader: number, writer: number, path: string) => void | Promise<void>) {
  testIf(needsLoggerDevices, `the driver's double: ${name}`, async () => {
    await using devices = await LoggerDevices.mount({ ringBytes: 16384 });
    const { main } = devices.settings;
    const fds = [open(main, Open.READ | Open.NONBLOCK), open(main, Open.WRITE)];
    try {
      await fn(fds[0], fds[1], main);
    } finally {
      fds.forEach(close);
    }
  });
}

test("one write is one entry, cut at 4076 bytes, and one read gives one", (reader, writer) => {
  assert.deepEqual([0, 10, 5000].map((size) => write(writer, new Uint8Array(size))), [0, 10, 4076]);
  assert.deepEqual([ioctl(reader, LENGTH), ioctl(reader, NEXT_LENGTH)], [24 + 10 + 24 + 4076, 20 + 10]);
  assert.deepEqual([read(reader, record, 29), read(reader, record)], [EINVAL, 20 + 10]);
  assert.deepEqual([3, 2].map((version) => ioctl(reader, SET_VERSION, Int32Array.of(version))), [EINVAL, 0]);
  assert.deepEqual([ioctl(reader, GET_VERSION), read(reader, record), read(reader, record)], [
    2,
    24 + 4076,
    EAGAIN,
  ]);
});

test("an ioctl needs the right open mode", (reader, writer) => {
  const requests = [SIZE, LENGTH, NEXT_LENGTH, FLUSH, GET_VERSION, 0xae63];
  assert.deepEqual(requests.map((request) => ioctl(reader, request)), [16384, 0, 0, EBADF, 1, EINVAL]);
  assert.deepEqual(requests.map((request) => ioctl(writer, request)), [
    16384,
    EBADF,
    EBADF,
    0,
    EBADF,
    EINVAL,
  ]);
});

test("poll tells of an entry, and flushing empties the log for every reader", (reader, writer) => {
  const events = () => poll([[reader, Ready.READ | Ready.WRITE]], 0)[0];
  assert.equal(events(), Ready.WRITE);
  write(writer, new Uint8Array(1));
  assert.equal(events(), Ready.READ | Ready.WRITE);
  ioctl(writer, FLUSH);
  assert.equal(events(), Ready.WRITE);
});

test("an overtaken reader moves to a whole entry", (reader, writer) => {
  for (let number = 0; number < 20; number++) write(writer, new Uint8Array(1000).fill(number));
  assert.deepEqual([read(reader, record), record[20], record[1019]], [1020, 5, 5]);
});

test("a blocking read waits for an entry", async (_reader, writer, path) => {
  using device = await Deno.open(path);
  const reading = device.read(record);
  write(writer, new Uint8Array(7));
  assert.equal(await reading, 27);
});
