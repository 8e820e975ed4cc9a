// Tizen 3's messages on the write and control sockets: a length, a request and flags, a byte each, then the data.

export const TIZEN3_HEADER_BYTES = 3;

/** The answers, which carry a pipe's write or read end. */
export const TIZEN3_WRITE_ANSWER: Uint8Array = new Uint8Array([3, 1, 3]);
export const TIZEN3_READ_ANSWER: Uint8Array = new Uint8Array([3, 1, 5]);

/** The words of the command line in a reader's request. */
export function tizen3Arguments(request: Uint8Array): string[] {
  return new TextDecoder().decode(request.subarray(TIZEN3_HEADER_BYTES)).replace(/\0.*/s, "").split(" ")
    .slice(1);
}
