/** Of a log file that has to be made. */
export const LOG_FILE_MODE = 0o640;

/** What a rotating file needs of a file system. Make one call at a time; each rejects if the disk fails. */
export interface Disk {
  /** Makes `path` the file to append to, and creates it if need be. Returns its size, unless it is a device or a pipe. */
  open(path: string): Promise<number | undefined>;
  /** Makes a new file at `path` the one to append to. A file that is already there is emptied if `truncates`. */
  create(path: string, truncates: boolean): Promise<void>;
  /** Appends to `path`, which was the last to be opened or created. */
  append(path: string, bytes: Uint8Array): Promise<void>;
  /** Up to `length` bytes, or none if the file cannot be read. */
  read(path: string, offset: number, length: number): Promise<Uint8Array>;
  exists(path: string): Promise<boolean>;
  /** Does nothing if `from` is missing. */
  rename(from: string, to: string): Promise<void>;
}
