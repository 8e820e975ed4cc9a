import { Buffer } from "node:buffer";
import type { Random } from "../support/random.ts";

export const MAX_INPUT_BYTES = 256 * 1024;
const BYTES = [0, 1, 0x7f, 0x80, 0xff, ...Buffer.from('\n\r\t "\\/:;,=|*#<>[](){}-.09')];
const WORDS = [0, 1, 255, 256, 4076, 4096, 65535, 65536, 999_999_999, 1e9, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];

type Mutation = (input: Buffer, at: number, random: Random, other: Uint8Array) => Uint8Array[];

const MUTATIONS: Mutation[] = [
  (
    input,
    at,
    random,
  ) => [input.subarray(0, at), Buffer.of(input[at] ^ (1 << random(8))), input.subarray(at + 1)],
  (
    input,
    at,
    random,
  ) => [input.subarray(0, at), Buffer.of(input[at] + random(9) - 4), input.subarray(at + 1)],
  (
    input,
    at,
    random,
  ) => [input.subarray(0, at), Buffer.of(BYTES[random(BYTES.length)]), input.subarray(at + random(2))],
  (input, at, random) => {
    const word = new Uint8Array(Uint32Array.of(WORDS[random(WORDS.length)]).buffer, 0, 2 + 2 * random(2));
    return [input.subarray(0, at), word, input.subarray(at + word.length)];
  },
  (
    input,
    at,
    random,
  ) => [
    input.subarray(0, at),
    Buffer.from(String(WORDS[random(WORDS.length)]).repeat(1 + random(3))),
    input.subarray(at),
  ],
  (input, at, random) => [input.subarray(0, at), input.subarray(at + 1 + random(32))],
  (input, at) => [input.subarray(0, at)],
  (
    input,
    at,
    random,
  ) => [
    input.subarray(0, at),
    ...Array(2 ** random(13)).fill(input.subarray(at, at + 1 + random(16))),
    input.subarray(at),
  ],
  (input, at, random, other) => [input.subarray(0, at), other.subarray(random(other.length + 1))],
];

/** A seed with a few changes. Headers are at the start, so half of the changes fall there. */
export function mutate(seeds: Uint8Array[], random: Random) {
  let input = Buffer.from(seeds[random(seeds.length)]);
  for (let changes = 1 + random(2 ** random(4)); changes > 0; changes--) {
    const at = random((random(2) ? input.length : Math.min(input.length, 300)) + 1);
    const mutation = MUTATIONS[random(2) ? random(3) : random(MUTATIONS.length)];
    input = Buffer.concat(mutation(input, at, random, seeds[random(seeds.length)])).subarray(
      0,
      MAX_INPUT_BYTES,
    );
  }
  return new Uint8Array(input);
}
