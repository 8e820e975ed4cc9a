import { priorityLetter } from "../../../src/model/priority.ts";
import type { RawEntry } from "../../../src/model/raw_entry.ts";
import { ANDROID_LAYOUTS, LAYOUTS } from "../../../src/print/layouts.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";
import { formatAll, NOW_SECONDS, readSaved } from "../../support/saved_logs.ts";

function summary(entry: RawEntry) {
  const ids = [entry.pid, entry.tid].filter((id) => id !== -1).join(",");
  return [priorityLetter(entry.priority), entry.tag(), ids, entry.process, entry.message()].join("|");
}

function reads(text: string | Uint8Array, ...expected: string[]) {
  for (const size of [Infinity, 40, 1]) {
    assert.deepEqual(readSaved(text, [size]).entries.map(summary), expected);
  }
}

const T = "06-01 03:04:05.006";

Deno.test("other programs' layouts are read", () => {
  const lines = {
    [`2027-${T}  81-95  Pump   org.x.garden     W  dry: E  soil`]: "W|Pump|81,95|org.x.garden|dry: E  soil",
    [`2027-${T} 81-95 Pump valve org.x.garden:svc E stuck`]: "E|Pump valve|81,95|org.x.garden:svc|stuck",
    [`2027-${T}  81-95  Pump   pid-81   A  `]: "F|Pump|81,95||",
    [`03:04:05.006  81-95  Pump   D  on`]: "I|UNPARSED|||03:04:05.006  81-95  Pump   D  on",
    [`${T}  81-95  Pump       D  on`]: "D|Pump|81,95||on",
    [`${T} 81-95/org.x.gärden V/Pump valve: a: b`]: "V|Pump valve|81,95|org.x.gärden|a: b",
    [`${T}      81-95/? I/Pump\ufe55 on`]: "I|Pump|81,95||on",
    [`${T} E/Pump: no pid`]: "E|Pump|||no pid",
    [`${T} E/Pump: failed (13): denied`]: "E|Pump|||failed (13): denied",
    [`${T}: W/Pump(81): dry`]: "W|Pump|81||dry",
    [`${T}: ERROR/Pump valve( 81): dry`]: "E|Pump valve|81||dry",
    [`[${T} 81:95 E/Pump]\ndry\n`]: "E|Pump|81,95||dry",
    [`${T}  81-95  3d   app   D  on`]: "D|3d|81,95|app|on",
    [`${T} 81 95 E/Pump: dry`]: "E|Pump|81,95||dry",
    [`${T} 81-95 D/Pump: on`]: "D|Pump|81,95||on",
    [`${T}  81-95  Plan E pump   app   D  on`]: "D|Plan E pump|81,95|app|on",
    [`${T}\t81\t95\tE\tPump\t:\tdry\tsoil`]: "E|Pump|81,95||dry\tsoil",
    [`${T}\u202f\u200781\u200295 E Pump: dry`]: "E|Pump|81,95||dry",
    [`${T}+0900 E/Pump ( 81): lost pid(12345): x`]: "E|Pump|81||lost pid(12345): x",
    [`${T} 81 95 \x1b[01;31m\x1b[KE\x1b[m\x1b[K Pump: dry`]: "E|Pump|81,95||dry",
    "\x1b[31mJun  1 03:04:05 pi ntpd[81]: far\x1b[0m": "I|ntpd|81|ntpd|far",
    "E( 81) dry (Pump (2))": "E|Pump (2)|81||dry",
    "2027-06-01T03:04:05,006123+00:00 usb 1-1: new": "I|DEVKMSG|0,0||usb 1-1: new",
    "77.125 W/TUNER(P 81): weak": "W|TUNER|81||weak",
    "[DLOG]77.1250 W/TUNER P(   81): weak": "W|TUNER|81||weak",
    "tuner:  77.125000001 W/TUNER(P 81, T 95): weak": "W|TUNER|81,95||weak",
    "[   77.125] W/DEVKMSG (P    0, T    0): weak": "W|DEVKMSG|0,0||weak",
    "[   77.125000] I/O error: dev sda": "I|DEVKMSG|0,0||I/O error: dev sda",
    "[77777.125000]  indented [a]": "I|DEVKMSG|0,0|| indented [a]",
    "<4>[   77.125000] hot": "W|DEVKMSG|0,0||hot",
    "kern  :err   : [   77.125000] hot": "E|DEVKMSG|0,0||hot",
    "[Tue Jun  1 03:04:05 2027] hot": "I|DEVKMSG|0,0||hot",
    "Jun  1 03:04:05 pi sshd[81]: error: closed": "I|sshd|81|sshd|error: closed",
    "Jun 11 03:04:05 pi kernel: [ 1.5] hot": "I|kernel||kernel|[ 1.5] hot",
    "Jun  1 03:04:05 pi daemon.warning ntpd[81]: far": "W|ntpd|81|ntpd|far",
    "<27>Jun  1 03:04:05 ntpd: far": "E|ntpd||ntpd|far",
    "2027-06-01T03:04:05.006123+02:00 pi.lan ntpd[81]: far": "I|ntpd|81|ntpd|far",
    "<28>1 2027-06-01T03:04:05Z pi ntpd 81 - - far": "W|ntpd|81|ntpd|far",
    [`> > ${T} 81 95 E Pump : dry`]: "E|Pump|81,95||dry",
    [`logs/main.1:17:${T}    81    95 E Pump    : dry`]: "E|Pump|81,95||dry",
    "main:E/Pump    (   81): dry": "E|Pump|81||dry",
    '{"priority":"E","msg":"dry","process":"garden"}': "E|||garden|dry",
  };
  for (const [line, expected] of Object.entries(lines)) reads(`${line}\n`, expected);
});

Deno.test("a line that only starts like a known layout is not guessed at", () => {
  for (
    const line of [
      "2027-06-01 03:04:05 main: x",
      "2027-06-01T03:04:05Z ERROR main: x",
      "[2027-06-01 03:04:05] x",
    ]
  ) {
    reads(line, `I|UNPARSED|||${line}`);
  }
});

Deno.test("their times are kept", () => {
  const timeOf = (line: string) => new Date(readSaved(line).entries[0]!.sentRealSec * 1000).toISOString();
  assert.equal(timeOf("2027-06-01T03:04:05.006+02:00 pi a: b"), "2027-06-01T01:04:05.000Z");
  assert.equal(timeOf("[Mon Jun  1 03:04:05 2020] x").slice(0, 4), "2020");
  assert.equal(readSaved("[   77.125000] x").entries[0]!.sentMonoSec, 77);
});

const MANGLINGS: Record<string, (text: string) => string> = {
  "squeezed": (text) => text.replace(/ +/g, " "),
  "without padding": (text) => text.replace(/ +(?=:|\(\s*[P\d])|(?<=[(PT]) +/g, "").replace(/ +/g, " "),
  "no-break spaces for the extra ones": (text) => text.replace(/ (?= )/g, "\u00a0"),
  "no-break spaces throughout": (text) => text.replace(/ (?!\w+!)/g, "\u00a0"),
  "no empty lines": (text) => text.replace(/\n\n/g, "\n"),
  "a space in empty lines": (text) => text.replace(/\n\n/g, "\n \n"),
  "runs of NULs": (text) => "\0".repeat(3) + text.replace(/\n(?=\S)/g, "\0\0"),
};

for (const [name, mangle] of Object.entries(MANGLINGS)) {
  Deno.test(`every layout gives the same entries with ${name}`, () => {
    const entry = fc.record({
      priority: fc.integer({ min: 2, max: 7 }),
      tag: fc.stringMatching(/^[a-z][a-z._-]{0,11}$/),
      pid: fc.nat(99_999),
      message: fc.constantFrom("up", "a: b!", "code: thirteen!", "f(12): g!"),
    }).map((fields) => rawEntry({ ...fields, sent_real: [NOW_SECONDS, 0], sent_mono: [7, 0] }));
    const layouts = [...Object.values(LAYOUTS), ...Object.values(ANDROID_LAYOUTS)].filter(({ prefix }) =>
      prefix
    );
    fc.assert(
      fc.property(fc.array(entry, { maxLength: 4 }), fc.constantFrom(...layouts), (entries, layout) => {
        const text = `${formatAll(entries, { layout })}`;
        assert.deepEqual(readSaved(mangle(text)).entries.map(summary), readSaved(text).entries.map(summary));
      }),
      { numRuns: 400 },
    );
  });
}

Deno.test("no-break spaces may be Latin-1's, and those in a clean line's message stay", () => {
  reads(
    Uint8Array.from(`E/Pump\xa0\xa0\xa0\xa0(\xa0\xa0\xa081): dry`, (c) => c.charCodeAt(0)),
    "E|Pump|81||dry",
  );
  reads("E/Pumpà  (   81): 5\u00a0l", "E|Pumpà|81||5\u00a0l");
});

Deno.test("a run of NULs ends a torn line, however long it is", () => {
  for (const length of [1, 2, 1_000_000]) {
    const nuls = "\0".repeat(length);
    const { entries } = readSaved(`${nuls}E/a       : one\nE/a       : tw${nuls}E/b       : three\n${nuls}`);
    assert.deepEqual(entries.map(summary), ["E|a|||one", "E|a|||tw", "E|b|||three"]);
  }
});

Deno.test("a stack trace is part of the entry above it", () => {
  const trace = "java.io.IOException: gone\n\tat a.B.c(B.java:1)\n  12 more\nCaused by: x";
  reads(
    `${T} 81 95 E Pump: failed\n${trace}\nprose\n  indented\n`,
    `E|Pump|81,95||failed\n${trace}`,
    "I|UNPARSED|||prose",
    "I|UNPARSED|||  indented",
  );
  reads(
    `${T}  81-95  Pump  app  E  failed\n${" ".repeat(48)}\tat a.B\n`,
    "E|Pump|81,95|app|failed\n\tat a.B",
  );
  const python = 'Traceback (most recent call last):\n  File "a"\nValueError: b';
  reads(`E/a: one\n${python}\n`, `E|a|||one\n${python}`);
  reads("  E/a: one\n  E/b: two\n", "E|a|||one", "E|b|||two");
});

Deno.test("JSON documents are read entry by entry, indented or not", () => {
  const ours = [{ priority: "E", tag: "a", message: 'x "}" \\ y', more: [{}] }, {
    priority: "I",
    message: "z",
  }];
  const header = {
    logLevel: "ASSERT",
    pid: 81,
    tid: 95,
    processName: "app",
    tag: "a",
    timestamp: { seconds: 9, nanos: "5" },
  };
  const studio = {
    metadata: { device: { name: "[" }, ids: ["a"] },
    logcatMessages: [{ header, message: "x\ny" }],
  };
  for (const indent of [0, 2]) {
    const text = (value: unknown) => `${JSON.stringify(value, null, indent)}\n`;
    for (const document of [text(ours), ours.map(text).join("")]) {
      reads(document, 'E|a|||x "}" \\ y', "I||||z");
    }
    reads(`\ufeff${text(studio).replaceAll("\n", "\r\n")}`, "F|a|81,95|app|x\ny");
    assert.equal(readSaved(text(studio)).entries[0]!.sentRealNsec, 5);
    assert.equal(readSaved(text(studio).slice(0, -30)).entries[0]!.tag(), "UNPARSED");
  }
});

Deno.test("lines from a boot with the clock unset do not move the others' year", () => {
  const years = (...days: string[]) =>
    readSaved(days.map((day) => `${day} 12:00:00.000+0000 W/net     (   42): x\n`).join("")).entries
      .map(({ sentRealSec }) => new Date(sentRealSec * 1000).getUTCFullYear());
  assert.deepEqual(years("07-01", "06-10", "01-01", "06-11"), [2026, 2027, 2027, 2027]);
});
