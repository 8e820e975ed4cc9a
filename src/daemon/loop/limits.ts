import { raiseFileLimit } from "../../sys/process.ts";

/** How many of each kind of client the daemon holds at once. Together they fit its limit on open files. */
export interface Limits {
  descriptors: number;
  /** Connections that have not sent their request yet, on the write sockets and again on the control sockets. */
  handshakes: number;
  readers: number;
  pipes: number;
}

const MAX_DESCRIPTORS = 16_384;
const MAX_HANDSHAKES = 256;
/** A reader takes one for each buffer, and there are three by default. */
const MAX_READERS = 3072;
const MAX_PIPES = 4096;
/** For the runtime, listening sockets and files. */
const RESERVED_DESCRIPTORS = 96;

export function claimLimits(): Limits {
  const descriptors = raiseFileLimit(MAX_DESCRIPTORS);
  const share = (divisor: number, max: number): number =>
    Math.max(4, Math.min(max, Math.floor((descriptors - RESERVED_DESCRIPTORS) / divisor)));
  // A handshake and a pipe can each come with a loss ledger, and so take two descriptors.
  return {
    descriptors,
    handshakes: share(32, MAX_HANDSHAKES),
    readers: share(5, MAX_READERS),
    pipes: share(3, MAX_PIPES),
  };
}
