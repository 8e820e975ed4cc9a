import { priorityLetter } from "../../../src/model/priority.ts";
import { KmsgDecoder } from "../../../src/protocol/kmsg.ts";
import { assert } from "../../support/assert.ts";
import { type PlainEntry, plainEntry, utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const NOW = { monoSec: 9, monoNsec: 0, realSec: 99, realNsec: 0 };

function decode(reads: (string | Uint8Array)[], resumeAt = 0) {
  const entries: (PlainEntry & { next: number })[] = [];
  const decoder = new KmsgDecoder(
    resumeAt,
    () => NOW,
    (entry, next) => entries.push({ ...plainEntry(entry), next }),
  );
  for (const read of reads) decoder.push(utf8(read));
  decoder.flush();
  return entries;
}

function check(text: string, ...expected: string[]) {
  const seen = decode([`${text}\n`]).map(({ priority, message }) =>
    `${priorityLetter(priority)} ${new TextDecoder().decode(message)}`
  );
  assert.deepEqual(seen, expected);
}

Deno.test("levels, facilities and header fields", () => {
  [..."FFFEWIID"].forEach((letter, level) => check(`${level},0,0,-;m`, `${letter} m`));
  check("2043,0,0,-;user space", "E user space");
  check("6,0,0;before flags existed", "I before flags existed");
  check("6,0,0,-,caller=C1,new=x;a;b,c", "I a;b,c");
  check("6,0,0,-;", "I ");
  assert.equal(decode(["6,0,0,-,caller=T42;m\n"])[0].tid, 42);
  assert.deepEqual(decode(["6,0,31536000123456,-;m\n"])[0].sent_mono, [31_536_000, 123_456_000]);
});

Deno.test("escapes are undone once, and broken ones are kept", () => {
  check("6,0,0,-;a\\x09b\\x5cx41", "I a\tb\\x41");
  check("6,0,0,-;\\xzz \\n \\x4", "I \\xzz \\n \\x4");
});

Deno.test("dictionary lines are no entries, and other text is kept", () => {
  check(
    "6,0,0,-;a\n SUBSYSTEM=pci\n DEVICE=+pci:6,1,2,-;x\nstray; text\n6,1,0,-;b",
    "I a",
    "I stray; text",
    "I b",
  );
});

Deno.test("fragments that follow one another are joined", () => {
  check("4,0,0,c;a\n6,1,0,+;b\n6,2,0,+;c\n6,3,0,-;d", "W abc", "I d");
  check("6,0,0,c;a\n6,1,0,-;between\n6,2,0,+;b", "I a", "I between", "I b");
  check("6,0,0,c;a\n6,1,0,c;b", "I a", "I b");
  assert.deepEqual(decode(["6,0,0,c;a\n6,1,0,+;b\n6,2,0,-;c\n"]).map(({ next }) => next), [2, 3]);
});

Deno.test("endless fragments and endless lines lose no text", () => {
  const fragments = Array.from({ length: 100 }, (_, n) => `6,${n},0,+;${"x".repeat(1000)}\n`);
  for (const reads of [fragments, ["x".repeat(100_000), "\n"]]) {
    assert.equal(decode(reads).reduce((sum, { message }) => sum + message.length, 0), 100_000);
  }
});

Deno.test("any bytes survive the kernel's escaping, however the reads are cut", () => {
  const escape = (byte: number) =>
    byte < 32 || byte >= 127 || byte === 0x5c
      ? `\\x${byte.toString(16).padStart(2, "0")}`
      : String.fromCharCode(byte);
  fc.assert(fc.property(fc.array(fc.uint8Array()), fc.nat(100), (messages, cut) => {
    const text = messages.map((bytes, n) => `6,${n},0,-;${Array.from(bytes, escape).join("")}\n KEY=v\n`)
      .join("");
    assert.deepEqual(decode([text.slice(0, cut), text.slice(cut)]).map(({ message }) => message), messages);
  }));
});

Deno.test("from any place of resuming, every record is an entry or is counted", () => {
  fc.assert(fc.property(fc.uniqueArray(fc.nat(30)), fc.integer({ min: 1, max: 30 }), (held, resumeAt) => {
    const entries = decode([...held.sort((a, b) => a - b), 31].map((n) => `6,${n},0,-;1\n`), resumeAt);
    const counts = entries.map(({ message }) => parseInt(new TextDecoder().decode(message)));
    assert.equal(counts.reduce((sum, count) => sum + count), 32 - resumeAt);
  }));
});
