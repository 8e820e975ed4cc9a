import { close } from "../../../sys/fd.ts";
import type { Destination } from "../../buffers/destination.ts";
import type { PipeState } from "../../loop/service_manager.ts";
import type { Gate } from "../batches.ts";
import type { PipeDecoder } from "../pipes/decoders.ts";
import { FINISHED, WriterPipe } from "../pipes/writer_pipe.ts";
import { removeStream, saveStream } from "./folder.ts";

/** One to empty the pipe, one to see its end, and a few for a program that is just ending. */
const MAX_FINAL_READS = 4;
const CLOSED_GATE: Gate = { admits: () => false };

/** What a stream has besides a pipe's state. */
export interface StreamHooks {
  /** The named pipe, unless somebody has removed it. */
  path: string | undefined;
  isEnabled(): boolean;
  onClose(): void;
}

/** The daemon's end of a program's output. */
export class StreamPipe extends WriterPipe {
  override readonly isStream = true;
  readonly #hooks: StreamHooks;

  constructor(state: PipeState, destination: Destination, decoder: PipeDecoder, hooks: StreamHooks) {
    super(state, destination, decoder);
    this.#hooks = hooks;
  }

  override drain(gate: Gate | undefined): number {
    return super.drain(this.#hooks.isEnabled() ? gate : CLOSED_GATE);
  }

  override flush(gate: Gate | undefined): void {
    super.flush(this.#hooks.isEnabled() ? gate : CLOSED_GATE);
  }

  /** The manager may yet let go of the pipe, as systemd does when the service is stopped. */
  override suspended(): void {
    if (this.#hooks.path !== undefined) saveStream(this.#hooks.path, this.state);
  }

  /** A stream that the program still has open is left in its folder, for the next daemon. */
  override close(gate: Gate | undefined): void {
    const { path, onClose } = this.#hooks;
    let result = 1;
    for (let reads = 0; result > 0 && reads < MAX_FINAL_READS; reads++) result = this.drain(gate);
    const hasEnded = result === FINISHED;
    if (hasEnded || path === undefined || saveStream(path, this.state) < 0) this.flush(gate);
    if (hasEnded && path !== undefined) removeStream(path);
    close(this.state.fd);
    onClose();
  }
}
