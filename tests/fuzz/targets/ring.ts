import { ChunkDecoder, DamagedChunkError } from "../../../src/protocol/native/chunk.ts";
import { DamagedRingError } from "../../../src/protocol/native/ring_header.ts";
import { completeFrameLength } from "../../../src/protocol/native/feed_frame.ts";
import { Feed, FeedDecoder } from "../../../src/store/feed.ts";
import { Ring } from "../../../src/store/ring.ts";
import { RingReader } from "../../../src/store/ring_reader.ts";
import { currentInstant } from "../../../src/sys/clock.ts";
import { rawEntry } from "../../support/entries.ts";
import { assertSound } from "../sound_entry.ts";
import type { FuzzTarget } from "../target.ts";

const SIZE = 16 * 1024;

function asRing(input: Uint8Array) {
  const memory = new Uint8Array(SIZE);
  memory.set(input.subarray(0, SIZE));
  const ring = Ring.adopt(memory.buffer);
  for (const reader = new RingReader(ring.firstSequence, 0, currentInstant); reader.next(ring);) {
    assertSound(reader.entry);
  }
}

function asFrames(input: Uint8Array) {
  const decoder = new FeedDecoder(0, 0, currentInstant);
  for (let length; (length = completeFrameLength(input)) > 0; input = input.subarray(length)) {
    decoder.accept(input.subarray(0, length));
    while (decoder.next()) assertSound(decoder.entry);
  }
}

/** With no checksum in the way, so that changes reach the codec. */
function asChunk(input: Uint8Array) {
  const decoder = new ChunkDecoder(input);
  decoder.textBytes = decoder.metaBytes = input.length;
  while (decoder.next()) assertSound(decoder.entry);
}

/** A ring's file, the frames that a reader is sent, and a bare chunk. */
export default {
  seeds() {
    const memory = new ArrayBuffer(SIZE);
    const ring = Ring.create(memory);
    for (let index = 0; index < 90; index++) {
      ring.append(
        rawEntry({
          pid: index % 3,
          message: `entry number ${index}`,
          sent_mono: [index >> 3, index * 1e6],
          sent_real: [1e9, index],
          recv_mono: [9, 9],
        }),
      );
    }
    ring.commit();
    const feed = new Feed(0);
    const frames = [];
    for (let frame; (frame = feed.nextFrame(ring));) frames.push(frame.slice());
    const { area, textBytes, metaBytes } = ring.openChunk;
    return [
      new Uint8Array(memory),
      ...frames,
      new Uint8Array([...area.subarray(0, textBytes), ...area.subarray(-metaBytes)]),
    ];
  },
  run(input) {
    for (const parse of [asRing, asFrames, asChunk]) {
      try {
        parse(input);
      } catch (error) {
        if (!(error instanceof DamagedChunkError || error instanceof DamagedRingError)) throw error;
      }
    }
  },
} satisfies FuzzTarget;
