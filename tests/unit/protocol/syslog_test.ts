import { priorityLetter } from "../../../src/model/priority.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";
import { parseDatagram } from "../../support/syslog_parsing.ts";

function check(datagram: string, expected: string) {
  const entry = parseDatagram(utf8(datagram));
  assert.equal(`${priorityLetter(entry.priority)}|${entry.tag()}|${entry.message()}`, expected);
}

const TIME = "Oct  1 22:14:15";

Deno.test("each level has its priority, in any facility", () => {
  for (const facility of [0, 1, 23]) {
    [..."FFFEWIID"].forEach((letter, level) => check(`<${facility * 8 + level}>t: m`, `${letter}|t|m`));
  }
});

Deno.test("RFC 3164", () => {
  check(`<11>${TIME} sshd[42]: no: way\n`, "E|sshd|no: way");
  check(`<11>Dec 21 05:06:07 sshd[42]:tight`, "E|sshd|tight");
  check(`<14>${TIME} tv app: short host`, "I|app|short host");
  check(`<14>${TIME} tv.example.org app: full host`, "I|app|full host");
  check(`<14>${TIME} tv: named as the host`, "I|tv|named as the host");
  check(`<14>${TIME} my app: spaces`, "I|my app|spaces");
  check(`<14>${TIME} a::b[x]:  indented`, "I|a::b[x]| indented");
  check(`<14>${TIME} app: `, "I|app|");
  check(`<14>${TIME} app:`, "I|app|");
  check(`<14>${TIME} [7]: no name`, "I|SYSLOG|no name");
  check(`<14>${TIME} no tag\nbut: this`, "I|SYSLOG|no tag\nbut: this");
  check(`<14>${TIME} ${"t".repeat(256)}: m`, `I|SYSLOG|${"t".repeat(256)}: m`);
  check("<12>two words: kept\0", "W|SYSLOG|two words: kept");
  check("<12>http://host/ is down", "W|SYSLOG|http://host/ is down");
});

Deno.test("RFC 5424", () => {
  check("<165>1 2003-10-11T22:14:15.003Z host app 12 ID47 - \ufeffcafé", "I|app|café");
  check("<14>1 - - - - - -", "I|SYSLOG|");
  check('<14>1 - h a - - [x@1 k="\\"] "][y] \ufefftext', 'I|a|[x@1 k="\\"] "][y] text');
  check("<14>1 - h a - - [x]", "I|a|[x]");
  check('<14>1 - h a - - [timeQuality tzKnown="1"] text', "I|a|text");
  check('<14>1 - h a - - [timeQuality tzKnown="1"][x] text', "I|a|[x] text");
  check("<14>1 - h a - - [open text", "I|SYSLOG|1 - h a - - [open text");
  check("<14>1 of the disks is failing - badly", "I|SYSLOG|1 of the disks is failing - badly");
});

Deno.test("RFC 5424's time is the time of sending, if an entry can hold it", () => {
  const sent = (time: string) => {
    const { sentRealSec, sentRealNsec } = parseDatagram(utf8(`<14>1 ${time} h a - - - m`));
    return [sentRealSec, sentRealNsec];
  };
  assert.deepEqual(sent("2001-09-09T10:46:40.000123+09:00"), [1e9, 123_000]);
  assert.deepEqual(sent("2001-09-09T01:46:40Z"), [1e9, 0]);
  for (const time of ["-", "1969-01-01T00:00:00Z", "2001-13-09T01:46:40Z"]) {
    assert.deepEqual(sent(time), [0, 0]);
  }
});

Deno.test("a line with no valid level is kept whole", () => {
  for (const line of ["", "error: plain", "<>x", "<192>x", "<0014>x", "<14", "<b>x</b>", `${TIME} t: m`]) {
    check(line, `I|SYSLOG|${line}`);
  }
});

Deno.test("any tag and message come back from either format", () => {
  const message = fc.string({ unit: "binary" }).map((text) => `x${text}x`);
  fc.assert(fc.property(fc.stringMatching(/^[a-z][\w./-]{0,40}$/), message, (tag, text) => {
    check(`<14>${TIME} ${tag}[1]: ${text}`, `I|${tag}|${text}`);
    check(`<14>1 - host ${tag} 1 - - ${text}`, `I|${tag}|${text}`);
  }));
});

Deno.test("any mixture of header parts, of any length, gives a valid entry", () => {
  const parts = [
    "<14>",
    "1 ",
    "- ",
    `${TIME} `,
    "tv ",
    "[",
    "]",
    '"',
    "\\",
    ": ",
    "\0",
    "[timeQuality ",
    "\ufeff",
  ];
  const part = fc.oneof(fc.constantFrom(...parts, "<14>1 - - - - - "), fc.string());
  const size = fc.constantFrom(0, 0, 250, 65_530, 69_620, 80_000);
  fc.assert(fc.property(fc.array(part), size, (start, sizeBytes) => {
    parseDatagram(utf8(start.join("") + "x".repeat(sizeBytes)));
  }));
});
