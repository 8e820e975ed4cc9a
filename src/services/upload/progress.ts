// How far the store has accepted the log: a boot's id on one line, and a position in that boot on the next.
import { DlogError, messageOf } from "../../model/errors.ts";
import {
  formatPosition,
  MAX_POSITION_CHARACTERS,
  parsePosition,
  type Position,
} from "../../query/position.ts";
import { Errno } from "../../sys/errno.ts";
import { Open, open } from "../../sys/fd.ts";
import { lockFile, makeDirectories, readSmallFile } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import { check, describeErrno } from "../../sys/system_error.ts";

export interface Progress {
  readonly bootId: string;
  readonly position: Position;
}

const HEAD = /^dlog-upload-1 (\w*)\s(.+)$/s;

function format({ bootId, position }: Progress): string {
  return `dlog-upload-1 ${bootId}\n${formatPosition(position)}\n`;
}

export class ProgressFile {
  readonly #path: string;
  readonly #report: (message: string) => void;
  #saved = "";

  /** Takes the folder for as long as this process lives. */
  constructor(folder: string, report: (message: string) => void) {
    this.#path = `${folder}/position`;
    this.#report = report;
    check(makeDirectories(folder, 0o700), `make upload_state_path ${folder}`);
    const lock = check(
      open(`${folder}/lock`, Open.READ | Open.CREATE, 0o644),
      `write to upload_state_path ${folder}`,
    );
    if (lockFile(lock) === -Errno.EAGAIN) {
      throw new DlogError("failed", `another dlog_upload is using ${folder}`);
    }
  }

  /** Nothing at a first start. After damage it starts over, since a repeat is better than a loss. */
  load(): Progress | undefined {
    const bytes = readSmallFile(this.#path, MAX_POSITION_CHARACTERS);
    if (bytes === -Errno.ENOENT) return undefined;
    try {
      if (typeof bytes === "number") throw new Error(describeErrno(bytes));
      this.#saved = new TextDecoder().decode(bytes);
      const [, bootId, position] = HEAD.exec(this.#saved) ?? [];
      if (bootId === undefined || position === undefined) {
        throw new Error("it is damaged, or of a later release");
      }
      return { bootId, position: parsePosition(position) };
    } catch (error) {
      this.#report(`cannot use ${this.#path}, so all that is stored is sent again: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** Returns whether the file is up to date. A full disk must not stop the upload. */
  save(progress: Progress): boolean {
    const text = format(progress);
    if (text === this.#saved) return true;
    const result = replaceFile(this.#path, new TextEncoder().encode(text), { mode: 0o644, isDurable: true });
    if (result === 0) this.#saved = text;
    else {this.#report(
        `cannot save ${this.#path}, so a restart will send entries again: ${describeErrno(result)}`,
      );}
    return result === 0;
  }
}
