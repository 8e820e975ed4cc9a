import { close, Open, open } from "../../src/sys/fd.ts";
import { writeAll } from "../../src/sys/poll.ts";
import { assert } from "./assert.ts";
import { which } from "./paths.ts";
import type { TestLog } from "./test_log.ts";

/** A FIFO that stands in for /dev/kmsg. Declare it with `using`. */
export async function kmsgDouble(log: TestLog) {
  const path = `${log.dir}/kmsg`;
  await log.ok(which("mkfifo")!, [path]);
  log.configure({ handle_kmsg: 1, kmsg_device: path });
  const fd = open(path, Open.READ_WRITE);
  return {
    path,
    /** Gives the reader these lines of the device's text. */
    emit: (...lines: string[]) =>
      assert.equal(writeAll(fd, new TextEncoder().encode(lines.join("\n") + "\n")), 0),
    [Symbol.dispose]: () => close(fd),
  };
}
