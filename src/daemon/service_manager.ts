import type { PipeState } from "./writer_pipe.ts";

/** Whoever runs the daemon. One that can hold descriptors makes a restart invisible to writers. */
export interface ServiceManager {
  /** A socket bound to `path` that the manager passed in. The caller then owns it. */
  takeSocket(path: string): number | undefined;
  /** Offers a listening socket for the next daemon. Returns whether it is held. */
  keepSocket(fd: number): boolean;
  /** The pipes of the daemon before. */
  takePipes(): PipeState[];
  /** Offers a new pipe. Returns whether it would outlive this daemon's death. */
  keepPipe(pipe: PipeState): boolean;
  /** The pipe is about to be closed for good. */
  forgetPipe(pipe: PipeState): void;
  /** The daemon is stopping. Returns whether the next one will get the pipe, with its unfinished entry. */
  suspendPipe(pipe: PipeState): boolean;
  /** Every socket accepts. */
  ready(): void;
  stopping(): void;
}

/** For a daemon that was started by hand. */
export const NO_SERVICE_MANAGER: ServiceManager = {
  takeSocket: () => undefined,
  keepSocket: () => false,
  takePipes: () => [],
  keepPipe: () => false,
  forgetPipe: () => {},
  suspendPipe: () => false,
  ready: () => {},
  stopping: () => {},
};
