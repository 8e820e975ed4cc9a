// Bytes as a string with one character for each, so that a regular expression can work on any of them.
const PIECE_BYTES = 8192;

export function byteText(bytes: Uint8Array): string {
  if (bytes.length <= PIECE_BYTES) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  return byteText(bytes.subarray(0, PIECE_BYTES)) + byteText(bytes.subarray(PIECE_BYTES));
}

/** The reverse of {@link byteText}. Returns the length. */
export function putByteText(text: string, into: Uint8Array, start: number): number {
  for (let index = 0; index < text.length; index++) into[start + index] = text.charCodeAt(index);
  return text.length;
}
