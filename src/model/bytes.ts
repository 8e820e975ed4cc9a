/** Past this, making a subarray and calling `set` beats a loop. */
const BULK_COPY_BYTES = 384;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Copies between ranges that do not overlap, allocating nothing for short ones. */
export function copyBytes(
  from: DataView,
  fromStart: number,
  to: DataView,
  toStart: number,
  length: number,
): void {
  if (length > BULK_COPY_BYTES) return copyBulk(from, fromStart, to, toStart, length);
  if (length < 8) {
    for (let done = 0; done < length; done++) to.setUint8(toStart + done, from.getUint8(fromStart + done));
    return;
  }
  // The last step overlaps the one before, which is cheaper than a loop over the odd bytes.
  for (let done = 0; done < length - 8; done += 8) copyEight(from, fromStart + done, to, toStart + done);
  copyEight(from, fromStart + length - 8, to, toStart + length - 8);
}

function copyEight(from: DataView, fromStart: number, to: DataView, toStart: number): void {
  to.setInt32(toStart, from.getInt32(fromStart, true), true);
  to.setInt32(toStart + 4, from.getInt32(fromStart + 4, true), true);
}

function copyBulk(from: DataView, fromStart: number, to: DataView, toStart: number, length: number): void {
  if (fromStart + length > from.byteLength || toStart + length > to.byteLength) {
    throw new RangeError("copy out of bounds");
  }
  new Uint8Array(to.buffer, to.byteOffset + toStart, length)
    .set(new Uint8Array(from.buffer, from.byteOffset + fromStart, length));
}

/** Whether `expected` stands in `bytes` at `start`. */
export function hasBytesAt(bytes: Uint8Array, start: number, expected: Uint8Array): boolean {
  for (let index = 0; index < expected.length; index++) {
    if (bytes[start + index] !== expected[index]) return false;
  }
  return true;
}

/** The index of the first NUL from `start` up to `end`, or `end`. */
export function findNul(view: DataView, start: number, end: number): number {
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    if (((word - 0x01010101) & ~word & 0x80808080) !== 0) break;
  }
  while (at < end && view.getUint8(at) !== 0) at++;
  return at;
}

/** A length rounded up to whole 32-bit words. */
export function padded(lengthBytes: number): number {
  return (lengthBytes + 3) & ~3;
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** The index of the first of two bytes from `start` up to `end`, or `end`. It looks at four bytes at a time. */
export function findEither(
  view: DataView,
  start: number,
  end: number,
  first: number,
  second: number,
): number {
  const firsts = Math.imul(first, 0x01010101);
  const seconds = Math.imul(second, 0x01010101);
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    const found = (zeroBytes(word ^ firsts) | zeroBytes(word ^ seconds)) & 0x80808080;
    if (found !== 0) return at + ((31 - Math.clz32(found & -found)) >> 3);
  }
  while (at < end && view.getUint8(at) !== first && view.getUint8(at) !== second) at++;
  return at;
}

/** Sets the top bit of the word's lowest zero byte, and of none below it. */
function zeroBytes(word: number): number {
  return (word - 0x01010101) & ~word;
}
