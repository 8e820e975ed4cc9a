import { detectBackend } from "../../../backends/detect.ts";
import type { Config } from "../../../config/config.ts";
import type { CoreBufferName } from "../../../model/buffer.ts";
import { UNKNOWN_COUNT } from "../../../model/loss.ts";
import {
  decodeMessage,
  encodeAnswer,
  Request,
  type StreamLabel,
  streamLabel,
} from "../../../protocol/native/messages.ts";
import { LiveRules } from "../../../rules/live_rules.ts";
import { Errno } from "../../../sys/errno.ts";
import { close } from "../../../sys/fd.ts";
import { sendWithFds } from "../../../sys/fd_passing.ts";
import { fileStatus } from "../../../sys/file_system.ts";
import { describeErrno } from "../../../sys/system_error.ts";
import type { Buffers } from "../../buffers/buffers.ts";
import { Forwarder } from "../../buffers/forwarder.ts";
import { warn } from "../../loop/diagnostics.ts";
import { type Client, refuse } from "../../loop/requests.ts";
import type { PipeState, ServiceManager } from "../../loop/service_manager.ts";
import { streamDecoder } from "../pipes/decoders.ts";
import { FINISHED } from "../pipes/writer_pipe.ts";
import type { Writers } from "../pipes/writers.ts";
import { removeStream, reopenStream, StreamFolder } from "./folder.ts";
import { StreamPipe } from "./stream_pipe.ts";
import { WantedLines } from "./wanted.ts";

/** Streams never give way to newcomers, so they get only part of the pipes, and one user only part of that. */
const SHARE_OF_PIPES = 1 / 2;
const SHARE_PER_USER = 3 / 4;

function identityOf(file: string | number): string | undefined {
  const status = fileStatus(file);
  return typeof status === "number" ? undefined : status.identity;
}

interface StreamsParts {
  config: Config;
  runtimeDir: string;
  manager: ServiceManager;
  buffers: Buffers;
  writers: Writers;
}

/** Hands out streams, and takes over those of the daemon before. `Writers` reads them. */
export class Streams {
  readonly #parts: StreamsParts;
  readonly #folder: StreamFolder;
  readonly #maxStreams: number;
  readonly #open = new Set<PipeState>();
  #rules: LiveRules | undefined;

  constructor(parts: StreamsParts, maxPipes: number) {
    this.#parts = parts;
    this.#folder = new StreamFolder(parts.runtimeDir);
    this.#maxStreams = Math.floor(maxPipes * SHARE_OF_PIPES);
  }

  get count(): number {
    return this.#open.size;
  }

  serve(client: Client, buffer: CoreBufferName): void {
    const { socket, peer, message, attachment } = client;
    const label = streamLabel(message);
    if (label === undefined) return refuse(client, Errno.EINVAL);
    if (!this.#hasRoomFor(peer.uid)) return refuse(client, Errno.EBUSY);
    const state = {
      fd: -1,
      ledgerFd: -1,
      buffer,
      peer,
      request: message.bytes,
      unfinished: new Uint8Array(0),
    };
    const made = this.#folder.create(state);
    if (typeof made === "number") return refuse(client, made);
    const isWatched = this.#parts.writers.add(
      this.#pipe(state, label, made.path),
      this.#parts.manager.keepPipe(state),
    );
    if (isWatched) sendWithFds(socket, encodeAnswer(Request.STREAM), [made.writeFd]);
    else removeStream(made.path);
    [made.writeFd, socket, attachment].forEach(close);
  }

  /** Takes over the streams among the manager's pipes and in the folder. Returns the other pipes. */
  adopt(pipes: PipeState[]): PipeState[] {
    const isStream = ({ request }: PipeState): boolean => decodeMessage(request).request === Request.STREAM;
    const kept = new Map(pipes.filter(isStream).map((state) => [identityOf(state.fd), state]));
    for (const path of this.#folder.list()) {
      const identity = identityOf(path);
      const held = kept.get(identity);
      const found = reopenStream(path);
      if (typeof found === "number") {
        // Without its state, a pipe is one that a killed daemon was just making or removing.
        if (found === -Errno.ENOENT) removeStream(path);
        else warn(`cannot take over ${path}: ${describeErrno(found)}`, "streams");
        continue;
      }
      if (kept.delete(identity)) close(found.state.fd);
      this.#resume(held ?? found.state, path, held !== undefined, found.wasSaved);
    }
    for (const state of kept.values()) this.#resume(state, undefined, true, true);
    return pipes.filter((pipe) => !isStream(pipe));
  }

  #resume(state: PipeState, path: string | undefined, isKept: boolean, wasSaved: boolean): void {
    const { config, manager, writers } = this.#parts;
    const label = streamLabel(decodeMessage(state.request));
    if (label === undefined) {
      if (isKept) manager.forgetPipe(state);
      return close(state.fd);
    }
    const pipe = this.#pipe(state, label, path);
    const { pid } = state.peer;

    // On the pipe backend, the ring has recorded whether entries were in transit at the kill.
    if (!wasSaved && detectBackend(config) !== "pipe") {
      pipe.buffer.reportLoss({ cause: "stream-killed", pid, count: UNKNOWN_COUNT });
    }
    // What waits in a pipe goes with its last descriptor, and epoll would never report this one's end.
    if (!isKept && pipe.drain(writers.gate) === FINISHED) {
      pipe.flush(writers.gate);
      pipe.buffer.reportLoss({ cause: "stream-closed", pid, count: UNKNOWN_COUNT });
      return pipe.close(writers.gate);
    }
    writers.add(pipe, isKept || manager.keepPipe(state));
  }

  #hasRoomFor(uid: number): boolean {
    const own = [...this.#open].filter(({ peer }) => peer.uid === uid).length;
    return this.#open.size < this.#maxStreams && own < this.#maxStreams * SHARE_PER_USER;
  }

  #pipe(state: PipeState, label: StreamLabel, path: string | undefined): StreamPipe {
    const { config, runtimeDir, buffers } = this.#parts;
    const { buffer } = state;
    this.#rules ??= new LiveRules(config, runtimeDir);
    const rules = this.#rules;
    const forwarder = detectBackend(config) === "pipe" ? undefined : new Forwarder(config, buffer);
    const wanted = new WantedLines(state, label);
    this.#open.add(state);
    return new StreamPipe(state, forwarder ?? buffers.open(buffer), streamDecoder(label, wanted.has), {
      path,
      isEnabled: () => wanted.update(rules.current()),
      onClose: () => {
        forwarder?.close();
        this.#open.delete(state);
      },
    });
  }
}
