import { DlogError, messageOf, usageError } from "../../model/errors.ts";
import { MAX_POSITION_CHARACTERS, parsePosition } from "../../query/position.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { fileStatus, FileType, readSmallFile } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import { check } from "../../sys/system_error.ts";

/** How often a position is saved that has moved only past entries which are not shown. */
const QUIET_SAVE_MS = 1000;

/** The file in which `--cursor-file` keeps a position. One that holds anything else is never overwritten. */
export class CursorFile {
  /** What the file holds, or "" if there is none. */
  position = "";
  readonly #path: string;
  #savedAtMs = 0;

  constructor(path: string) {
    if (path === "") throw usageError("--cursor-file needs a file's name");
    this.#path = path;
    const status = fileStatus(path);
    if (typeof status !== "number" && status.type !== FileType.REGULAR) {
      this.#refuse("it is not a regular file");
    }
    const bytes = readSmallFile(path, MAX_POSITION_CHARACTERS);
    if (bytes === -Errno.EFBIG) this.#refuse("it is too large to be a position");
    if (typeof bytes !== "number") this.position = new TextDecoder().decode(bytes).trim();
    else if (bytes !== -Errno.ENOENT) check(bytes, `read ${path}`);
    try {
      parsePosition(this.position);
    } catch (error) {
      this.#refuse(messageOf(error));
    }
    // If it cannot be written, say so before anything is printed.
    this.#write(this.position);
  }

  get isDue(): boolean {
    return monotonicMs() >= this.#savedAtMs + QUIET_SAVE_MS;
  }

  save(position: string): void {
    this.#savedAtMs = monotonicMs();
    if (position !== this.position) this.#write(position);
  }

  #write(position: string): void {
    const path = this.#path;
    const bytes = new TextEncoder().encode(`${position}\n`);
    check(replaceFile(path, bytes, { mode: 0o644, draftPath: `${path}.${Deno.pid}.new` }), `write ${path}`);
    this.position = position;
  }

  #refuse(reason: string): never {
    throw new DlogError(
      "bad-data",
      `${this.#path}: ${reason}; name another file, or remove it to start again`,
    );
  }
}
