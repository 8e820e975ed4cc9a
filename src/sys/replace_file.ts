import { setFileMode, syncFile } from "./durable_file.ts";
import { close, Open, open } from "./fd.ts";
import { rename, unlink } from "./file_system.ts";
import { writeAll } from "./poll.ts";

export interface ReplaceOptions {
  /** The new file's permissions, whatever the umask. Default: 0o600. */
  mode?: number;
  /** Where the content is prepared, on the same file system. Two writers must not share one. Default: `PATH.new`. */
  draftPath?: string;
  /** Waits until the content is on the disk before it takes the old one's place. Default: false. */
  isDurable?: boolean;
}

/**
 * Replaces a file in one step, so that a reader, or the next process after a kill, finds the old content or the
 * new and never a part. `content` is the bytes, or a function that fills the empty file and throws if it cannot.
 * Returns 0 or a negative errno.
 */
export function replaceFile(
  path: string,
  content: Uint8Array | ((fd: number) => void),
  { mode = 0o600, draftPath = `${path}.new`, isDurable = false }: ReplaceOptions = {},
): number {
  unlink(draftPath);
  const fd = open(draftPath, Open.READ_WRITE | Open.CREATE | Open.EXCLUSIVE, mode);
  if (fd < 0) return fd;
  let isReplaced = false;
  try {
    // A file system without permissions refuses this, and the content is still wanted there.
    setFileMode(fd, mode);
    let result = 0;
    if (typeof content === "function") content(fd);
    else result = writeAll(fd, content);
    if (result === 0 && isDurable) result = syncFile(fd);
    if (result === 0) result = rename(draftPath, path);
    isReplaced = result === 0;
    return result;
  } finally {
    close(fd);
    if (!isReplaced) unlink(draftPath);
  }
}
