import { seededRandom } from "../support/random.ts";

export const SOAK_TAG = "soak";

/** A writer notes one of these in a file after each call, so that a kill loses at most the last. */
export const Outcome = { ACKNOWLEDGED: 0x41, FAILED: 0x46 } as const;

/** Writers take turns: the TypeScript library, Tizen 3's protocol, whose entries are short, and the C library. */
export const speaksTizen3 = (writer: number) => writer % 3 === 1;
export const isInC = (writer: number) => writer % 3 === 2;

/** The whole text follows from the two numbers, so any change to it shows. */
export function numberedMessage(writer: number, sequence: number) {
  const random = seededRandom(writer * 1_000_003 + sequence);
  const words = random(500) === 0 && !speaksTizen3(writer) ? 7000 : random(12);
  return [writer, sequence, ...Array.from({ length: words }, () => random(2 ** 31).toString(36)), "é."].join(
    " ",
  );
}
