import { Config } from "../../../src/config/config.ts";
import { DatagramStore, SLOT_BYTES } from "../../../src/daemon/intake/logdw.ts";
import { runCommand } from "../../../src/daemon/serve/logd_commands.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, type RawEntry } from "../../../src/model/raw_entry.ts";
import { parseReadRequest } from "../../../src/protocol/android/logdr_request.ts";
import type { DatagramReceiver } from "../../../src/sys/datagrams.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { datagram, intEvent, text } from "../../support/logd_client.ts";
import type { FuzzTarget } from "../target.ts";

const config = new Config();

function storeDatagram(bytes: Uint8Array) {
  const stored: RawEntry[] = [];
  const open = () => ({ append: (entry: RawEntry) => stored.push(entry), commit: () => {} });
  const end = Math.min(bytes.length, SLOT_BYTES);
  const received = {
    bytes,
    start: 0,
    end,
    sentBytes: bytes.length,
    pid: 7,
    uid: 0,
    realSec: 0,
    realNsec: 0,
    select: () => {},
  };
  new DatagramStore(config, { open } as never).take(received as unknown as DatagramReceiver, 1);
  return stored;
}

export default {
  seeds: () => [
    datagram(0, text("message")),
    datagram(2, intEvent(1006, 3)),
    utf8("dumpAndClose lids=0,3,4 tail=5 timeout=7200 start=1.000000002 pid=9"),
    utf8("setLogSize 3 65536"),
  ],
  run(input) {
    const [entry, ...more] = storeDatagram(input);
    assert.ok(entry !== undefined && more.length === 0, "each datagram is one entry or one notice");
    assert.ok(entry.pid === 7 && entry.priority <= 8 && entry.tagLength <= MAX_TAG_BYTES);
    assert.ok(
      entry.messageLength <= MAX_MESSAGE_BYTES && entry.messageBytes().length === entry.messageLength,
    );
    const request = new TextDecoder().decode(input);
    const { ids, start } = parseReadRequest(request);
    assert.ok(ids.every((id) => id >= 0 && id < 8) && (start?.nanoseconds ?? 0) < 1e9);
    const reply = runCommand(request, [], config);
    assert.ok(typeof reply !== "string" || /^[\w ]+$/.test(reply));
  },
} satisfies FuzzTarget;
