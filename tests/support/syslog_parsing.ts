import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../../src/model/raw_entry.ts";
import { SYSLOG_SLOT_BYTES, SyslogParser } from "../../src/protocol/syslog.ts";
import { assert } from "./assert.ts";

const MARGIN_BYTES = 64;
/** Looks like more of a header, so that reading past the datagram's end shows. */
const FILLER = 0x20;
const memory = new Uint8Array(SYSLOG_SLOT_BYTES + 2 * MARGIN_BYTES);

/** Parses a datagram as the daemon does on host `tv.example.org`, and checks what must hold for any input. */
export function parseDatagram(datagram: Uint8Array) {
  const entry = new RawEntry();
  const parser = new SyslogParser(entry);
  const received = datagram.subarray(0, SYSLOG_SLOT_BYTES);
  memory.fill(FILLER).set(received, MARGIN_BYTES);
  entry.useBytes(memory);
  parser.hostname = "tv.example.org";
  parser.parse(MARGIN_BYTES, MARGIN_BYTES + received.length, datagram.length - received.length);
  const margins = [...memory.subarray(0, MARGIN_BYTES), ...memory.subarray(-MARGIN_BYTES)];
  assert.ok(margins.every((byte) => byte === FILLER), "it stays in its slot");
  assert.ok(entry.tagLength > 0 && entry.tagLength <= MAX_TAG_BYTES);
  assert.ok(entry.messageLength >= 0 && entry.messageLength <= MAX_MESSAGE_BYTES);
  assert.ok(entry.messageStart >= MARGIN_BYTES);
  assert.ok(entry.messageStart + entry.messageLength <= MARGIN_BYTES + received.length);
  assert.ok(entry.priority >= 3 && entry.priority <= 7 && entry.sentRealNsec < 1e9);
  return entry;
}
