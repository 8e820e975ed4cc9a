import type { CoreBufferName } from "../../model/buffer.ts";
import type { PipeFacts } from "../../protocol/native/pipe_record.ts";
import type { Credentials } from "../../sys/socket.ts";

/** All that another daemon needs in order to empty a queue. */
export interface QueueState {
  /** The memory file, or the connection on which it has yet to be read. */
  fd: number;
  buffer: CoreBufferName;
  peer: Credentials;
}

/** All that another daemon needs in order to take a pipe over. */
export interface PipeState extends PipeFacts {
  /** The read end, non-blocking. */
  fd: number;
  /** The writer's loss ledger, or -1. */
  ledgerFd: number;
  /** The start of an entry whose end has not come yet. */
  unfinished: Uint8Array;
}

/** Whoever runs the daemon. One that can hold descriptors makes a restart invisible to writers. */
export interface ServiceManager {
  /** A socket bound to `path` that the manager passed in. The caller then owns it. */
  takeSocket(path: string): number | undefined;
  /** Offers a listening socket for the next daemon. Returns whether it is held. */
  keepSocket(fd: number): boolean;
  /** The pipes of the daemon before. */
  takePipes(): PipeState[];
  /** The pipes that the daemon before left to this one, but that were closed on the way, with whatever they held. */
  takeLostPipes(): PipeFacts[];
  /** Offers a new pipe. Returns whether the next daemon will get it, or else hear that it was lost. */
  keepPipe(pipe: PipeState): boolean;
  /** Sets the unfinished entry that the next daemon gets with a kept pipe if this one is killed. */
  keepUnfinished(pipe: PipeState, bytes: Uint8Array): void;
  /** The pipe is about to be closed for good. Returns false if its writer may go on writing to the manager's copy. */
  forgetPipe(pipe: PipeState): boolean;
  /** The daemon is stopping. Returns whether the next one will get the pipe, with its unfinished entry. */
  suspendPipe(pipe: PipeState): boolean;
  /** The queues of the daemon before, and the buffers whose queues were closed on the way. */
  takeQueues(): { kept: QueueState[]; lost: readonly CoreBufferName[] };
  /** Offers a new queue. Returns whether the next daemon will get it, or else hear that it was lost. */
  keepQueue(queue: QueueState): boolean;
  /** The queue is about to be closed. */
  forgetQueue(queue: QueueState): void;
  /** The daemon is stopping, and has stored all that was in queues. */
  emptiedQueues(): void;
  /** Every socket accepts. `status` is one line for people. */
  ready(status: string): void;
  stopping(): void;
  /** The last call. It returns once the manager has heard all the others. */
  close(): void;
}

/** For a daemon that was started by hand. */
export const NO_SERVICE_MANAGER: ServiceManager = {
  takeSocket: () => undefined,
  keepSocket: () => false,
  takePipes: () => [],
  takeLostPipes: () => [],
  keepPipe: () => false,
  keepUnfinished: () => {},
  forgetPipe: () => true,
  suspendPipe: () => false,
  takeQueues: () => ({ kept: [], lost: [] }),
  keepQueue: () => false,
  forgetQueue: () => {},
  emptiedQueues: () => {},
  ready: () => {},
  stopping: () => {},
  close: () => {},
};
