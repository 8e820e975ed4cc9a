import { Buffer } from "node:buffer";
import { DlogError } from "../../../src/model/errors.ts";
import { shakeHands } from "../../../src/services/adb/handshake.ts";
import { Link } from "../../../src/services/adb/link.ts";
import { Host } from "../../../src/services/adb/server.ts";
import { adbPacket, newHostKey } from "../../support/adb_host.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

function linkTo(input: Uint8Array) {
  return new Link({
    read(into) {
      const part = input.subarray(0, into.length);
      into.set(part);
      input = input.subarray(part.length);
      return Promise.resolve(part.length || null);
    },
    write: (bytes) => Promise.resolve(bytes.length),
    close() {},
  });
}

/** All that a host sends. With no key on file it must stay out, and once in, no request may fail by a bug. */
export default {
  seeds() {
    const hello = adbPacket("CNXN", 0x01000001, 4096, "host::\0");
    const opened = (service: string) => [hello, adbPacket("OPEN", 1, 0, service), adbPacket("OKAY", 1, 1)];
    return [
      [hello, adbPacket("AUTH", 2, 0, new Uint8Array(256)), adbPacket("AUTH", 3, 0, newHostKey().line)],
      [...opened("shell,v2,pty:echo a && getprop\0"), adbPacket("WRTE", 1, 1, "\0\x01\0\0\0\x03")],
      [...opened("track-jdwp"), adbPacket("CLSE", 1, 1), adbPacket("OPEN", 2, 0, "capability:")],
    ].map((packets) => Buffer.concat(packets));
  },
  async run(input) {
    const reports: string[] = [];
    const report = (message: string) => reports.push(message);
    const unlessRefused = (error: unknown) => assert.ok(error instanceof DlogError, error as Error);
    assert.ok(!await shakeHands(linkTo(input), { keysPath: "/dev/null", report }).catch(unlessRefused));
    const link = linkTo(input);
    if (await shakeHands(link, { keysPath: undefined, report }).catch(unlessRefused)) {
      await new Host(link, {}, report).serve().catch(unlessRefused);
    }
    assert.deepEqual(reports.filter((message) => message.startsWith("a request failed")), []);
  },
} satisfies FuzzTarget;
