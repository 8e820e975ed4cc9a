import { SavedBoot } from "../../../src/backends/boots/saved_boot.ts";
import { joinBytes } from "../../../src/model/bytes.ts";
import { DlogError } from "../../../src/model/errors.ts";
import { decodeRecords, encodeRecord } from "../../../src/protocol/native/boot_file.ts";
import { parseKernelDump } from "../../../src/protocol/pstore.ts";
import { Ring } from "../../../src/store/ring.ts";
import { RingRecorder } from "../../../src/store/ring_recorder.ts";
import { rawEntry } from "../../support/entries.ts";
import { assertSound } from "../sound_entry.ts";
import type { FuzzTarget } from "../target.ts";

function records() {
  const ring = Ring.create(new ArrayBuffer(16 * 1024), 1);
  const recorder = new RingRecorder(0, 0);
  const all = [];
  for (const count of [3, 2, 200, 1]) {
    for (let index = 0; index < count; index++) {
      ring.append(rawEntry({ message: `entry ${index}`, sent_mono: [9, index] }));
    }
    for (let record; (record = recorder.next(ring));) all.push(record);
  }
  return all;
}

const FILE = joinBytes(records());

/** The file's records with fields and payloads from the input, and right checksums, so that changes get past those. */
function forged(input: Uint8Array) {
  let at = 0;
  return joinBytes([...decodeRecords(FILE)].flatMap((record) => {
    if (record === "damage") return [];
    const header = input.subarray(at, at + 40);
    const payload = input.subarray(at + 40, at += 40 + record.payload.length);
    return encodeRecord({
      ...record,
      kind: header[5],
      count: header[12] ?? 0,
      sequence: record.sequence + (header[24] ?? 0),
      payload,
    });
  }));
}

/** A boot's file, and a record of pstore. */
export default {
  seeds: () => [FILE, new TextEncoder().encode("Panic#1 Part1\n<0>[    3.000000][    T1] Kernel panic\n")],
  run(input) {
    parseKernelDump(new TextDecoder().decode(input));
    for (const bytes of [input, forged(input)]) {
      try {
        const boot = new SavedBoot([{ name: "file", bytes }]);
        for (const entry of boot.entries("main")) assertSound(entry);
        boot.endNotices("main", true).forEach(assertSound);
      } catch (error) {
        if (!(error instanceof DlogError)) throw error;
      }
    }
  },
} satisfies FuzzTarget;
