// Each stream is a named pipe, BUFFER.PID.UID.N, so that the next daemon can open it again with no service
// manager's help. Beside it, NAME.state has its record.
import { STREAM_MODE } from "../../../backends/pipe/stream.ts";
import { isCoreBuffer } from "../../../model/buffer.ts";
import {
  decodeStreamRecord,
  encodeStreamRecord,
  MAX_STREAM_RECORD_BYTES,
  type StreamRecord,
} from "../../../protocol/native/stream_record.ts";
import { truncateFile } from "../../../sys/durable_file.ts";
import { Errno } from "../../../sys/errno.ts";
import { close, Open, open } from "../../../sys/fd.ts";
import { makeFifo } from "../../../sys/fifo.ts";
import { listDirectory, makeDirectories, readSmallFile, unlink } from "../../../sys/file_system.ts";
import { writeAll } from "../../../sys/poll.ts";
import type { PipeState } from "../../loop/service_manager.ts";

const NAME = /\/([a-z]+)\.(\d+)\.(-?\d+)\.\d+$/;

const READ_END = Open.READ | Open.NONBLOCK | Open.NO_FOLLOW;

/** The streams' files in the runtime folder. */
export class StreamFolder {
  readonly #path: string;
  #serial = 0;

  constructor(runtimeDir: string) {
    this.#path = `${runtimeDir}/streams`;
  }

  /** Makes a stream's files and sets `state.fd`. Returns the pipe's path and the program's end, or a negative errno. */
  create(state: PipeState): { path: string; writeFd: number } | number {
    const { buffer, peer } = state;
    let path: string;
    let result = makeDirectories(this.#path, 0o700);
    if (result < 0) return result;
    do {
      path = `${this.#path}/${buffer}.${peer.pid}.${peer.uid}.${this.#serial++}`;
      result = makeFifo(path, STREAM_MODE);
    } while (result === -Errno.EEXIST);
    result ||= writeState(path, { request: state.request, unfinished: undefined });
    if (result >= 0) {
      state.fd = open(path, READ_END);
      result = state.fd;
    }
    // An end that can also read keeps the pipe whole while no daemon has it open: the program gets no SIGPIPE.
    if (result >= 0) result = open(path, Open.READ_WRITE | Open.NO_FOLLOW);
    if (result >= 0) return { path, writeFd: result };
    close(state.fd);
    removeStream(path);
    return result;
  }

  /** The path of each stream's pipe. */
  list(): string[] {
    const names = listDirectory(this.#path);
    return typeof names === "number"
      ? []
      : names.map((name) => `${this.#path}/${name}`).filter((path) => NAME.test(path));
  }
}

/** The file is not emptied first, since a kill must not lose the request. */
function writeState(path: string, record: StreamRecord): number {
  const fd = open(`${path}.state`, Open.WRITE | Open.CREATE | Open.NO_FOLLOW, 0o600);
  const bytes = encodeStreamRecord(record);
  const result = fd < 0 ? fd : writeAll(fd, bytes) || truncateFile(fd, bytes.length);
  close(fd);
  return result;
}

/** Leaves the unfinished line to the next daemon. */
export function saveStream(path: string, { request, unfinished }: PipeState): number {
  return writeState(path, { request, unfinished });
}

/** Opens a stream that an earlier daemon left, and takes its unfinished line out of the file. Else a negative errno. */
export function reopenStream(path: string): { state: PipeState; wasSaved: boolean } | number {
  const [, buffer = "", pid, uid] = NAME.exec(path) ?? [];
  const saved = readSmallFile(`${path}.state`, MAX_STREAM_RECORD_BYTES);
  if (typeof saved === "number") return saved;
  if (saved.length === 0 || !isCoreBuffer(buffer)) return -Errno.ENOENT;
  const fd = open(path, READ_END);
  if (fd < 0) return fd;
  const record = decodeStreamRecord(saved);
  const { request, unfinished = new Uint8Array(0) } = record;
  const wasSaved = record.unfinished !== undefined;
  if (wasSaved) writeState(path, { request, unfinished: undefined });
  const peer = { pid: Number(pid), uid: Number(uid) };
  return { state: { fd, ledgerFd: -1, buffer, peer, request, unfinished }, wasSaved };
}

export function removeStream(path: string): void {
  unlink(`${path}.state`);
  unlink(path);
}
