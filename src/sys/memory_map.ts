import { bindLibc, callForPointer, lastErrno } from "./libc.ts";

const libc = bindLibc({
  mmap: { parameters: ["pointer", "usize", "i32", "i32", "i32", "i64"], result: "pointer" },
  munmap: { parameters: ["pointer", "usize"], result: "i32" },
  posix_fallocate: { parameters: ["i32", "i64", "i64"], result: "i32" },
});
const background = bindLibc({
  munmap: { parameters: ["pointer", "usize"], result: "i32", nonblocking: true },
});

const PROT_READ = 1;
const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
/** With MAP_SHARED_VALIDATE, so that a file which cannot have it is refused. */
const MAP_SYNC = 0x80003;

export interface Mapping {
  readonly buffer: ArrayBuffer;
  /** Any later use of `buffer` crashes the process. */
  unmap(): void;
  unmapInBackground(): void;
}

function isMapFailed(address: Deno.PointerValue): boolean {
  return BigInt.asIntN(64, Deno.UnsafePointer.value(address)) === -1n;
}

/** Maps the start of a file, shared with other processes, or returns a negative errno. `fd` may then be closed. */
export function mapFile(fd: number, sizeBytes: number, writable = true): Mapping | number {
  return map(fd, sizeBytes, writable ? PROT_READ_WRITE : PROT_READ, MAP_SHARED);
}

/**
 * As {@link mapFile}. On a file system in reserved RAM (DAX), what is stored also survives a panic: the first write
 * to each page waits until the file system has recorded that the page is in use, or else it would read as zeros.
 */
export function mapLastingFile(fd: number, sizeBytes: number): Mapping | number {
  const mapping = map(fd, sizeBytes, PROT_READ_WRITE, MAP_SYNC);
  return typeof mapping === "number" ? mapFile(fd, sizeBytes) : mapping;
}

function map(fd: number, sizeBytes: number, protection: number, flags: number): Mapping | number {
  const address = callForPointer(
    () => libc().mmap(null, BigInt(sizeBytes), protection, flags, fd, 0n),
    isMapFailed,
  );
  if (address === null || isMapFailed(address)) return -lastErrno();
  return {
    buffer: Deno.UnsafePointerView.getArrayBuffer(address, sizeBytes),
    unmap: () => void libc().munmap(address, BigInt(sizeBytes)),
    unmapInBackground: () => void background().munmap(address, BigInt(sizeBytes)),
  };
}

/** Takes a file's storage now, so that a full file system is an error here and not a SIGBUS later. */
export function allocateFile(fd: number, sizeBytes: number, offset: number = 0): number {
  return 0 - libc().posix_fallocate(fd, BigInt(offset), BigInt(sizeBytes));
}
