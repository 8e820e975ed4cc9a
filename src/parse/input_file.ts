import { DlogError } from "../model/errors.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open, read, STDIN } from "../sys/fd.ts";
import { fileStatus, FileType } from "../sys/file_system.ts";
import { poll, Ready } from "../sys/poll.ts";
import { readAt } from "../sys/positioned_io.ts";
import { describeErrno } from "../sys/system_error.ts";
import { type Input, NoBytes, type ReadBytes } from "./input.ts";

/** A preview of a pipe ends after this much, or at such a pause. */
const MAX_PREVIEW_BYTES = 16 * 1024 * 1024;
const PREVIEW_PAUSE_MS = 500;

/** A pipe cannot be opened twice, so a previewed one waits here for its reader. */
const previewed = new Map<string, Input>();

/** A file, a pipe or stdin. */
class InputFile implements Input {
  readonly name: string;
  fd: number;
  readonly #isOwned: boolean;
  readonly #mayBlock: boolean;

  /** `-` is stdin. */
  constructor(path: string) {
    this.#isOwned = path !== "-";
    this.name = this.#isOwned ? path : "stdin";
    // Without NONBLOCK, opening a FIFO waits for its writer.
    this.fd = this.#isOwned ? open(path, Open.READ | Open.NONBLOCK) : STDIN;
    const status = this.fd < 0 ? this.fd : fileStatus(this.fd);
    if (typeof status === "number" || status.type === FileType.DIRECTORY) {
      this.close();
      throw this.#error(typeof status === "number" ? status : -Errno.EISDIR);
    }
    this.#mayBlock = status.type !== FileType.REGULAR;
  }

  readonly read: ReadBytes = (into) => {
    // Other processes share stdin's flags, so it is asked first and not made non-blocking.
    if (this.#mayBlock && poll([[this.fd, Ready.READ]], 0)[0] === 0) return NoBytes.WAIT;
    const result = read(this.fd, into);
    if (result === -Errno.EAGAIN) return NoBytes.WAIT;
    if (result < 0) throw this.#error(result);
    return result;
  };

  readAgain(): ReadBytes | undefined {
    if (this.#mayBlock) return undefined;
    let offset = 0;
    return (into) => {
      const length = Math.max(NoBytes.END, readAt(this.fd, into, offset));
      offset += length;
      return length;
    };
  }

  close(): void {
    if (this.#isOwned) close(this.fd);
    this.fd = -1;
  }

  #error(errno: number): DlogError {
    const code = errno === -Errno.EACCES ? "permission-denied" : "failed";
    return new DlogError(code, `cannot read ${this.name}: ${describeErrno(errno)}`);
  }
}

function readerOf(bytes: Uint8Array, then: ReadBytes = () => NoBytes.END): ReadBytes {
  let at = 0;
  return (into) => {
    if (at === bytes.length) return then(into);
    const piece = bytes.subarray(at, at + into.length);
    into.set(piece);
    at += piece.length;
    return piece.length;
  };
}

function readUntilPause(pipe: Input): Uint8Array {
  const bytes = new Uint8Array(MAX_PREVIEW_BYTES);
  let length = 0;
  while (
    length < bytes.length && poll([[pipe.fd, Ready.READ]], length === 0 ? Infinity : PREVIEW_PAUSE_MS)[0]
  ) {
    const result = pipe.read(bytes.subarray(length));
    if (result === NoBytes.END) break;
    length += Math.max(0, result);
  }
  return bytes.subarray(0, length);
}

/** `-` is stdin. */
export function openInput(path: string): Input {
  const input = previewed.get(path) ?? new InputFile(path);
  previewed.delete(path);
  return input;
}

/** A file's bytes, or the first of a pipe's. {@link openInput} still gives them all. */
export function previewInput(path: string): Input {
  const file = openInput(path);
  const again = file.readAgain();
  const close = (): void => file.close();
  if (again !== undefined) {
    return {
      name: file.name,
      fd: -1,
      read: again,
      readAgain: () => file.readAgain(),
      close,
    };
  }
  const start = readUntilPause(file);
  const shared = { name: file.name, fd: file.fd, readAgain: (): ReadBytes => readerOf(start) };
  previewed.set(path, { ...shared, read: readerOf(start, file.read), close });
  return { ...shared, read: readerOf(start), close: () => {} };
}
