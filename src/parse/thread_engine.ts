// Decompression where the system has no libz or libzstd. node:zlib works in bounded memory only through
// callbacks, and readers are synchronous. So it runs on another thread, and the two take turns at shared memory.
import type { Gunzip } from "node:zlib";
import {
  type Compression,
  type DecompressionEngine,
  NO_PROGRESS,
  type Progress,
} from "../sys/decompression.ts";

const SHARED_BYTES = 128 * 1024;
/** A step takes milliseconds. This only keeps a reader from waiting for ever on a thread that has died. */
const TIMEOUT_MS = 60_000;

/** Indexes of the shared numbers. `LENGTH` is that of the shared bytes, and `TAKEN` counts input. */
const Field = { TURN: 0, LENGTH: 1, TAKEN: 2 } as const;
/** Whose turn it is. The shared bytes are input on the thread's turn, and output or a message on the others. */
const Turn = { THREAD: 0, OUTPUT: 1, DAMAGE: 2 } as const;

interface Shared {
  readonly compression: Compression;
  readonly fields: Int32Array;
  readonly bytes: Uint8Array;
  readonly Field: typeof Field;
  readonly Turn: typeof Turn;
}

/** The thread's whole program. It is sent as text, so it can use nothing else in this file. */
async function serve({ compression, fields, bytes, Field, Turn }: Shared): Promise<void> {
  const zlib = process.getBuiltinModule("node:zlib");
  const answer = (turn: number, content: Uint8Array, takenBytes = 0): void => {
    bytes.set(content);
    fields[Field.LENGTH] = content.length;
    fields[Field.TAKEN] = takenBytes;
    Atomics.store(fields, Field.TURN, turn);
    Atomics.notify(fields, Field.TURN);
    while (Atomics.load(fields, Field.TURN) === turn) Atomics.wait(fields, Field.TURN, turn);
  };
  const start = (): Gunzip =>
    (compression === "gzip" ? zlib.createGunzip : zlib.createZstdDecompress)({ chunkSize: bytes.length })
      .on("data", (output: Uint8Array) => answer(Turn.OUTPUT, output))
      .on("error", (error: Error) => answer(Turn.DAMAGE, new TextEncoder().encode(error.message)));

  const nothing = new Uint8Array(0);
  answer(Turn.OUTPUT, nothing);
  for (let decoder = start();; decoder = start()) {
    // A decoder leaves input only where zeros follow a gzip member, and then it has ended.
    for (let hasEnded = false; !hasEnded;) {
      const input = bytes.slice(0, fields[Field.LENGTH]);
      const takenBefore = decoder.bytesWritten;
      await new Promise<void>((resolve) => decoder.write(input, (error) => error || resolve()));
      const takenBytes = decoder.bytesWritten - takenBefore;
      hasEnded = takenBytes < input.length;
      answer(Turn.OUTPUT, nothing, takenBytes);
    }
    while (bytes[0] === 0) answer(Turn.OUTPUT, nothing);
  }
}

/** Deno's own gzip or zstd. Of damaged gzip data, it withholds the output of the step that met the damage. */
export function threadEngine(compression: Compression): DecompressionEngine {
  const fields = new Int32Array(
    new SharedArrayBuffer(Object.keys(Field).length * Int32Array.BYTES_PER_ELEMENT),
  );
  const bytes = new Uint8Array(new SharedArrayBuffer(SHARED_BYTES));
  const workerData: Shared = { compression, fields, bytes, Field, Turn };
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  const program = `(${serve})(process.getBuiltinModule("node:worker_threads").workerData)`;
  const thread = new Worker(program, { eval: true, workerData });
  thread.unref();
  const awaitAnswer = (): void => {
    while (Atomics.load(fields, Field.TURN) === Turn.THREAD) {
      const outcome = Atomics.wait(fields, Field.TURN, Turn.THREAD, TIMEOUT_MS);
      if (outcome === "timed-out") {
        throw new Error(`the thread that decompresses ${compression} does not answer`);
      }
    }
  };
  awaitAnswer();

  let output = bytes.subarray(0, 0);
  return {
    step(input, into): Progress {
      if (output.length === 0 && input.length > 0) {
        fields[Field.LENGTH] = Math.min(input.length, bytes.length);
        bytes.set(input.subarray(0, bytes.length));
        Atomics.store(fields, Field.TURN, Turn.THREAD);
        Atomics.notify(fields, Field.TURN);
        awaitAnswer();
        output = bytes.subarray(0, fields[Field.LENGTH]);
        if (fields[Field.TURN] === Turn.DAMAGE) {
          const message = new TextDecoder().decode(output.slice());
          return { ...NO_PROGRESS, damage: message.replace(/^Zstd decompress error: /, "") };
        }
        if (output.length === 0) return { inputBytes: fields[Field.TAKEN]!, outputBytes: 0 };
      }
      const outputBytes = Math.min(output.length, into.length);
      into.set(output.subarray(0, outputBytes));
      output = output.subarray(outputBytes);
      return { inputBytes: 0, outputBytes };
    },
    close(): void {
      thread.terminate();
    },
  };
}
