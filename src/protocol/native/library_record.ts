// What dlogutil writes for libdlogutil.so, which runs it: records of i32 words. See docs/formats.md.

/** dlogutil's first argument. Another version of these records would have another. */
export const LIBRARY_ARGUMENT = "--for-libdlogutil-1";

/** Indexes of a record's words. After them an entry has its tag and its message, each with a NUL. */
export const LibraryWord = {
  /** The length of the whole record. */
  BYTES: 0,
  STATUS: 1,
  /** An answer's number, or an entry's priority. */
  VALUE: 2,
  PID: 3,
  TID: 4,
  TAG_BYTES: 5,
  /** Which timestamps the entry has, a bit for each. */
  STAMPS: 6,
  /** The seconds and the nanoseconds of each. */
  TIMES: 7,
  COUNT: 15,
} as const;

/** Tizen's error codes. */
export const LibraryStatus = {
  OK: 0,
  NOT_PERMITTED: -1,
  IO_ERROR: -5,
  INVALID_PARAMETER: -22,
  NO_DATA: -61,
} as const;
