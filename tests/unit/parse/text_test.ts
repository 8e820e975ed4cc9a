import { Buffer } from "node:buffer";
import { BUFFERS } from "../../../src/model/buffer.ts";
import { priorityLetter } from "../../../src/model/priority.ts";
import type { RawEntry } from "../../../src/model/raw_entry.ts";
import { assert } from "../../support/assert.ts";
import { plainEntry } from "../../support/entries.ts";
import { readSaved } from "../../support/saved_logs.ts";

function summary(entry: RawEntry) {
  const ids = [entry.uid, entry.pid, entry.tid].map((id) => id === -1 ? "-" : id).join(",");
  return `${priorityLetter(entry.priority)}|${entry.tag()}|${ids}|${entry.message()}`;
}

function reads(text: string | Uint8Array, ...expected: string[]) {
  for (const size of [Infinity, 1]) assert.deepEqual(readSaved(text, [size]).entries.map(summary), expected);
}

const T = "01-02 03:04:05.006";

Deno.test("logcat's layouts are read, with and without a uid", () => {
  reads(`${T}    42    43 W net     : link down\n`, "W|net|-,42,43|link down");
  reads(`${T} 10057    42    43 W net     : x\n`, "W|net|10057,42,43|x");
  reads(`${T}  root    42    43 W net     : x\n`, "W|net|0,42,43|x");
  reads(`${T} shell:   42    43 W net     : x\n`, "W|net|2000,42,43|x");
  reads(`${T} u0_a7    42    43 W net     : x\n`, "W|net|10007,42,43|x");
  reads(`${T} guest    42    43 W net     : x\n`, "W|net|-,42,43|x");
  reads(`2020-${T}123 -0330    42    43 A net     : x\n`, "F|net|-,42,43|x");
  reads(`${T} W/net     (radio:   42): x\n`, "W|net|1001,42,-|x");
  reads("W/net     ( 1000:   42): x\n", "W|net|1000,42,-|x");
  reads("W( 1000:   42) x  (net)\n", "W|net|1000,42,-|x");
  reads("W(   42:   43) x\n", "W||-,42,43|x");
  reads(`[ ${T}  wifi:   42:   43 W/net      ]\na\n\nb\n\n`, "W|net|1010,42,43|a\n\nb");
  reads(`[ ${T}    42:0x2b W/net      ]\nx\n\n`, "W|net|-,42,43|x");
});

Deno.test("padding tells a tag's punctuation from the layout's", () => {
  reads(`${T}    42    43 W a: b    : c: d\n`, "W|a: b|-,42,43|c: d");
  reads(`${T}    42    43 W         :   indented \n`, "W||-,42,43|  indented ");
  reads(`${T}    42    43 W Wifi [A () - 1]:x:: y\n`, "W|Wifi [A () - 1]:x:|-,42,43|y");
  reads(`${T}+0000 W/f(1): g(2)(P   42, T   43): h(    3): i\n`, "W|f(1): g(2)|-,42,43|h(    3): i");
  reads("W/my module: part(   42): x\n", "W|my module: part|-,42,-|x");
  reads(
    "W/net     : f(12345): x\nW/long_enough: f(12345): x\n",
    "W|net|-,-,-|f(12345): x",
    "W|long_enough|-,-,-|f(12345): x",
  );
  reads("W(   42) a  (b)  (c (d))\n", "W|c (d)|-,42,-|a  (b)");
});

Deno.test("lines that lost their padding or their last space are still read", () => {
  reads(
    `${T} 42 43 W net: up\n${T} 42 43 W net: state is: up\n`,
    "W|net|-,42,43|up",
    "W|net|-,42,43|state is: up",
  );
  reads("W/net(42): x\n", "W|net|-,42,-|x");
  reads(`  ${T}    42    43 W net     :`, "W|net|-,42,43|");
});

Deno.test("a line in no known layout is kept whole, with the time of the one before it", () => {
  const strangers = [
    "I/O error: no disk",
    `13-02 03:04:05.006    42    43 W net     : x`,
    `02-30 03:04:05.006    42    43 W net     : x`,
    `${T}    42    43 X net     : x`,
    `${T} 99999999999 43 W net     : x`,
    '{"priority":"W","message":"cut',
    '{"priority":"W","message":7}',
    '{"priority":"W","message":"x","sent_real":"noon"}',
    "--------- the end",
    "",
    "\tat \\x1B",
  ];
  const text = `${T}    42    43 D net     : x\n\n${strangers.join("\n")}\n`;
  reads(text, "D|net|-,42,43|x", ...strangers.map((line) => `I|UNPARSED|-,-,-|${line}`));
  assert.equal(new Set(readSaved(text).entries.map((entry) => `${plainEntry(entry).sent_real}`)).size, 1);
});

Deno.test("only the escapes that we write are undone, and none in logcat's own layouts", () => {
  const escapes = String.raw`\x1B \x1b \x41 \x09 \x0A \xC3\xA9 \xC2\x85`;
  reads(`W/a\\x0Ab  : ${escapes}\n`, `W|a\nb|-,-,-|\x1b ${escapes.slice(5, -8)}\u0085`);
  reads(`${T}    42    43 W net     : ${escapes}\n`, `W|net|-,42,43|${escapes}`);
});

Deno.test("a long entry ends at the next header, or at a timed line after an empty one", () => {
  const header = `[ ${T} W/net      P   42, T   43]`;
  reads(`${header}\n\n\n${header}\n\na\n\n\n`, "W|net|-,42,43|", "W|net|-,42,43|\na\n");
  reads(`${header}\na\n\nE/quoted  : x\n\n`, `W|net|-,42,43|a\n\nE/quoted  : x`);
  reads(`${header}\na\n\n${T} E/next    (    1): b\n`, "W|net|-,42,43|a", "E|next|-,1,-|b");
  reads(`${header}\ntorn`, "W|net|-,42,43|torn");
});

Deno.test("a long entry past the limit goes on in another with the same header", () => {
  const lines = Array.from({ length: 200 }, (_, index) => `${index}`.padEnd(999, "."));
  const { entries } = readSaved(`[ ${T} W/net      P   42, T   43]\n${lines.join("\n")}\n\n`);
  assert.deepEqual(entries.map((entry) => entry.tag()), Array(4).fill("net"));
  assert.equal(entries.map((entry) => entry.message()).join("\n"), lines.join("\n"));
});

Deno.test("an overlong line is cut with an exact count, and the next is intact", () => {
  for (const bytes of [70_000, 3_000_000]) {
    const [cut, next] = readSaved(`W/net     : ${"x".repeat(bytes)}\r\nE/next    : y\n`).entries;
    const [, kept, missing] = /^(x+)\[truncated (\d+) bytes\]$/.exec(cut!.message())!;
    assert.equal(kept!.length + Number(missing), bytes);
    assert.equal(summary(next!), "E|next|-,-,-|y");
  }
});

Deno.test("a divider names the buffer of the entries that it is known to cover", () => {
  const buffers = (...lines: string[]) =>
    readSaved(lines.map((line) => line === "x" ? "W/net     : x\n" : `--------- ${line}\n`).join("")).entries
      .map(({ buffer }) => BUFFERS[buffer]);
  assert.deepEqual(buffers("beginning of /dev/log/main", "x", "beginning of kernel", "x", "x"), [
    "main",
    "kmsg",
    undefined,
  ]);
  assert.deepEqual(buffers("switch to radio", "x", "x", "beginning of stats", "x"), [
    "radio",
    "radio",
    undefined,
  ]);
});

Deno.test("line endings, byte-order marks and UTF-16 make no difference", () => {
  const clean =
    `--------- beginning of main\n[ ${T}    42:   43 W/net      ]\né\n😀\n\n${T}    42    43 E net     : x\n`;
  const wide = (text: string) => Buffer.from(text.replaceAll("\n", "\r\n"), "utf16le");
  const files = [
    ...["\r\n", "\r\r\n", "\n\r"].map((ending) => clean.replaceAll("\n", ending)),
    `\ufeff${clean}`,
    clean.trimEnd(),
    ...[clean, `\ufeff${clean}`].flatMap((text) => [wide(text), wide(text).swap16()]),
  ];
  for (const file of files) reads(file, "W|net|-,42,43|é\n😀", "E|net|-,42,43|x");
  assert.deepEqual(readSaved(clean.replaceAll("\n", "\r")), readSaved(clean));
});

Deno.test("each layout's time becomes the timestamp that it was printed from", () => {
  const times = (time: string, rest = "W/net     (P   42, T   43): x") =>
    Object.entries(plainEntry(readSaved(`${time} ${rest}`).entries[0]!)).slice(6).join(" ");
  assert.equal(times("1970-01-01 09:00:01.000002+0900"), "sent_real,1,2000");
  assert.equal(times("1970-01-01 00:00:01.5 -0130", "1 2 W net     : x"), "sent_real,5401,500000000");
  assert.equal(times("1700000000.000000003"), "sent_real,1700000000,3");
  assert.equal(times("12.000".padStart(23), "1 2 W net     : x"), "sent_real,12,0");
  assert.equal(times("   12.001"), "sent_mono,12,1000000");
  assert.equal(times("   12.001+0000"), "sent_mono,12,1000000");
  assert.equal(times("1700000000 [   12.001]"), "sent_mono,12,1000000 sent_real,1700000000,0");
  assert.match(times(T), /^recv_real,\d+,6000000$/);
});

Deno.test("a missing year is the last in which the date came round, and follows the file", () => {
  const years = (...days: string[]) =>
    readSaved(days.map((day) => `${day} 12:00:00.000+0000 W/net     (   42): x\n`).join("")).entries
      .map(({ sentRealSec }) => new Date(sentRealSec * 1000).toISOString().slice(0, 10));
  assert.deepEqual(years("12-31", "01-01", "12-31"), ["2026-12-31", "2027-01-01", "2026-12-31"]);
  assert.deepEqual(years("06-16", "06-20"), ["2027-06-16", "2027-06-20"]);
  assert.deepEqual(years("06-20"), ["2026-06-20"]);
  assert.deepEqual(years("02-28", "02-29", "03-01"), ["2024-02-28", "2024-02-29", "2024-03-01"]);
  assert.deepEqual(years("12-31", "02-28", "02-29"), ["2023-12-31", "2024-02-28", "2024-02-29"]);
  assert.deepEqual(years("03-02", "02-29", "03-03"), ["2027-03-02", "2024-02-29", "2027-03-03"]);
  assert.deepEqual(years("01-01", "06-14"), ["2027-01-01", "2027-06-14"]);
});

Deno.test("JSON that other tools have rewritten is read", () => {
  reads('  {"message": "x", "pid": "42", "uid": null, "priority": "warn", "more": [{}]},\n', "W||-,42,-|x");
});
