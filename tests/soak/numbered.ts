import { seededRandom } from "../support/random.ts";

export const SOAK_TAG = "soak";

/** A writer notes one of these in a file after each call, so that a kill loses at most the last. */
export const Outcome = { ACKNOWLEDGED: 0x41, FAILED: 0x46 } as const;

export const WRITER_KINDS = [
  "the TypeScript library",
  "Tizen 3's pipe",
  "the C library",
  "1.0.0's pipe",
  "redirected output",
  "Android's logdw",
  "syslog",
] as const;
export type WriterKind = (typeof WRITER_KINDS)[number];

export const kindOf = (writer: number) => WRITER_KINDS[writer % WRITER_KINDS.length];
export const bufferOf = (writer: number) => kindOf(writer) === "syslog" ? "syslog" : "main";
/** The others need each entry to be one atomic write. */
const sendsLongEntries = (writer: number) => kindOf(writer).endsWith("library");

/** The whole text follows from the two numbers, so any change to it shows. */
export function numberedMessage(writer: number, sequence: number) {
  const random = seededRandom(writer * 1_000_003 + sequence);
  const words = random(500) === 0 && sendsLongEntries(writer) ? 7000 : random(12);
  let message = `${writer} ${sequence} `;
  for (let left = words; left > 0; left--) message += `${random(2 ** 31).toString(36)} `;
  return `${message}é.`;
}
