import { Buffer } from "node:buffer";
import { constants, gzipSync, zstdCompressSync } from "node:zlib";
import { BUFFERS } from "../../../src/model/buffer.ts";
import { isBinaryEvent } from "../../../src/protocol/android/buffers.ts";
import { assert } from "../../support/assert.ts";
import { plainEntry, rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";
import { logcatRecord, readSaved, tizen3File } from "../../support/saved_logs.ts";

const text = fc.string({ unit: "grapheme", maxLength: 20 }).map((text) => text.replaceAll("\0", ""));
const sketches = fc.array(
  fc.record({
    priority: fc.integer({ min: 2, max: 7 }),
    pid: fc.nat(),
    tid: fc.nat(),
    uid: fc.integer({ min: 1000 }),
    tag: text.filter((tag) => tag !== ""),
    message: text,
    time: fc.tuple(fc.nat(), fc.nat(999_999_999)),
  }),
  { minLength: 1 },
);
const pieceSizes = fc.array(fc.integer({ min: 1, max: 100 }), { minLength: 1 });
const messagesOf = (content: Uint8Array, sizes?: number[]) => {
  const { entries, error } = readSaved(content, sizes);
  return { messages: entries.map((entry) => entry.message()), error };
};
const three = ["one", "two", "six"].map((message) => rawEntry({ message }));

Deno.test("a raw file gives back its entries, however it arrives", () => {
  fc.assert(fc.property(sketches, pieceSizes, (sketches, sizes) => {
    const entries = sketches.map(({ time, ...rest }) => rawEntry({ ...rest, uid: -1, sent_mono: time }));
    assert.deepEqual(readSaved(tizen3File(entries), sizes).entries.map(plainEntry), entries.map(plainEntry));
  }));
});

Deno.test("logcat -B gives back its entries, with each version of the header", () => {
  fc.assert(fc.property(sketches, fc.constantFrom(1, 2, 3, 4), pieceSizes, (sketches, version, sizes) => {
    const entries = sketches.map(({ time, uid, ...rest }) =>
      rawEntry({ ...rest, uid: version % 2 ? -1 : uid, sent_real: time })
    );
    const read = readSaved(
      Buffer.concat(entries.map((entry) => logcatRecord(entry, version, 3))),
      sizes,
    ).entries;
    assert.deepEqual(read.map(plainEntry), entries.map(plainEntry));
    assert.equal(BUFFERS[read[0]!.buffer], version >= 3 ? "system" : undefined);
  }));
});

Deno.test("root's entries in a version 2 file are not taken for buffer 0", () => {
  const file = Buffer.concat([0, 1000, 2].map((uid) => logcatRecord(rawEntry({ uid }), 2)));
  assert.deepEqual(readSaved(file).entries.map(({ uid, buffer }) => [uid, buffer]), [[0, -1], [1000, -1], [
    2,
    -1,
  ]]);
});

Deno.test("an event is known by its buffer, or by its shape where the header names none", () => {
  const event = Buffer.from("037500000005000000", "hex");
  const lookalike = rawEntry({ tag: "net", message: "abc" });
  for (const version of [1, 3, 4] as const) {
    const file = Buffer.concat([
      logcatRecord(lookalike, version, 2, event),
      logcatRecord(lookalike, version),
    ]);
    assert.deepEqual(readSaved(file).entries.map(isBinaryEvent), [true, false]);
  }
});

Deno.test("a binary file cut anywhere gives its whole entries and says where it ends", () => {
  const files = [[tizen3File(three), 8], [
    Buffer.concat(three.map((entry) => logcatRecord(entry, 4))),
    0,
  ]] as const;
  for (const [file, headerBytes] of files) {
    const entryBytes = (file.length - headerBytes) / 3;
    for (let length = 9; length <= file.length; length++) {
      const whole = Math.floor((length - headerBytes) / entryBytes);
      const offset = headerBytes + whole * entryBytes;
      assert.deepEqual(messagesOf(file.subarray(0, length)), {
        messages: ["one", "two", "six"].slice(0, whole),
        error: offset === length
          ? undefined
          : `FILE is cut short: it ends inside the entry at byte ${offset}`,
      });
    }
  }
});

Deno.test("a damaged binary file gives the entries before the damage", () => {
  assert.deepEqual(messagesOf(tizen3File(three).fill(0, 68)), {
    messages: ["one", "two"],
    error: "FILE is damaged: the entry at byte 68 has an impossible length",
  });
  for (const filler of [0, 0xff]) {
    const { messages, error } = messagesOf(
      Buffer.concat([logcatRecord(three[0]!, 4), Buffer.alloc(99, filler)]),
    );
    assert.deepEqual(messages, ["one"]);
    assert.match(error!, /^FILE is damaged: the entry at byte 37 has an /);
  }
  assert.match(readSaved(tizen3File(three).fill(2, 4, 5)).error!, /raw file of version 2/);
  assert.match(readSaved(tizen3File([]).subarray(0, 6)).error!, /ends inside its header/);
});

const checksummed = { params: { [constants.ZSTD_c_checksumFlag]: 1 } };
const COMPRESSORS = { gzip: gzipSync, zstd: (bytes: Uint8Array) => zstdCompressSync(bytes, checksummed) };
const numbers = Array.from({ length: 30_000 }, (_, index) => `line ${index * index}`);
const numbered = Buffer.from(numbers.map((message) => `I/tag     : ${message}\n`).join(""));

for (const [name, compress] of Object.entries(COMPRESSORS)) {
  Deno.test(`${name} is read in pieces of any size, with several members and any content`, () => {
    const file = tizen3File(three);
    fc.assert(fc.property(fc.nat(file.length), pieceSizes, (cut, sizes) => {
      const members = Buffer.concat([compress(file.subarray(0, cut)), compress(file.subarray(cut))]);
      assert.deepEqual(messagesOf(members, sizes), { messages: ["one", "two", "six"], error: undefined });
    }));
    assert.deepEqual(messagesOf(compress(numbered)), { messages: numbers, error: undefined });
    assert.deepEqual(messagesOf(compress(Buffer.from("\ufeffI/tag     : é\r\n", "utf16le"))).messages, ["é"]);
  });

  Deno.test(`${name} that is cut short gives what it holds, and then an error`, () => {
    const small = compress(tizen3File(three));
    for (let length = 4; length < small.length; length++) {
      assert.match(readSaved(small.subarray(0, length)).error!, /^FILE is cut short/);
    }
    const file = compress(numbered);
    const { messages, error } = messagesOf(file.subarray(0, file.length * 0.8));
    assert.ok(messages.length > numbers.length / 2);
    assert.deepEqual(messages.slice(0, -1), numbers.slice(0, messages.length - 1));
    assert.match(error!, new RegExp(`^FILE is cut short: its ${name} data ends early`));
  });

  Deno.test(`${name} with a wrong checksum, or with rubbish after it, gives every entry and then an error`, () => {
    const file = Buffer.from(compress(numbered));
    for (
      const damaged of [
        Buffer.concat([file, Buffer.from("some rubbish after it")]),
        file.fill(7, file.length - 2),
      ]
    ) {
      const { messages, error } = messagesOf(damaged);
      assert.deepEqual(messages, numbers);
      assert.match(error!, new RegExp(`^FILE is damaged: its ${name} data is invalid near byte \\d+`));
    }
  });
}

Deno.test("padding after gzip, and zstd's skippable frames, are passed over", () => {
  const line = Buffer.from("I/tag     : x\n");
  const skippable = Buffer.from("502a4d1802000000aabb", "hex");
  for (
    const pieces of [[gzipSync(line), Buffer.alloc(512)], [skippable, zstdCompressSync(line), skippable]]
  ) {
    for (const size of [1, Infinity]) {
      assert.deepEqual(messagesOf(Buffer.concat(pieces), [size]), {
        messages: ["x"],
        error: undefined,
      });
    }
  }
});

Deno.test("without libz and libzstd, compressed logs give the same entries and errors", () => {
  const line = Buffer.from("I/tag     : x\n");
  const files = Object.values(COMPRESSORS).flatMap((compress) => [
    Buffer.concat([compress(numbered), compress(line)]),
    compress(numbered).subarray(0, 50_000),
  ]);
  files.push(
    Buffer.concat([gzipSync(line), Buffer.alloc(512)]),
    COMPRESSORS.zstd(numbered).fill(7, COMPRESSORS.zstd(numbered).length - 2),
    Buffer.from("28b52ffd00a8010000", "hex"),
  );
  const expected = files.map((file) => messagesOf(file));
  const { dlopen } = Deno;
  const refused = new Set();
  Deno.dlopen = (name, symbols) => {
    if (!String(name).startsWith("libz")) return dlopen(name, symbols);
    refused.add(name);
    throw new Error(`${name} is missing`);
  };
  try {
    assert.deepEqual(files.map((file) => messagesOf(file)), expected);
    assert.match(messagesOf(gzipSync(line).fill(7, 12)).error!, /^FILE is damaged: its gzip data/);
  } finally {
    Deno.dlopen = dlopen;
  }
  assert.deepEqual([...refused], ["libz.so.1", "libzstd.so.1"]);
});

Deno.test("what cannot be read is refused, with the remedy", () => {
  const refusal = (hex: string) => readSaved(Buffer.from(hex, "hex")).error!;
  assert.match(refusal("fd377a585a000004"), /'xz -dc'/);
  assert.match(refusal("425a6839314159265359"), /'bzip2 -dc'/);
  assert.match(refusal("504b030414000000"), /'unzip -p'/);
  assert.match(refusal("28b52ffd00a8010000"), /window of over 128 MiB/);
  assert.match(readSaved(gzipSync(gzipSync(gzipSync(gzipSync("x"))))).error!, /more than 3 times/);
  assert.deepEqual(readSaved(""), { entries: [], error: undefined });
});
