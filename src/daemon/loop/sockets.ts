import type { Config } from "../../config/config.ts";
import { inRuntimeDir } from "../../config/runtime_dir.ts";
import type { BufferName, CoreBufferName } from "../../model/buffer.ts";
import { DlogError } from "../../model/errors.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import {
  changeMode,
  changeOwner,
  FileType,
  identityOf,
  linkStatus,
  makeDirectories,
  parentOf,
  unlink,
} from "../../sys/file_system.ts";
import { accountId, setUmask } from "../../sys/process.ts";
import { bind, isServed, listen, MAX_SOCKET_PATH_BYTES, SocketType } from "../../sys/socket.ts";
import { check, describeErrno, SystemError } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";
import type { ServiceManager } from "./service_manager.ts";

/** A socket to serve, and who may use it. */
export interface SocketSpec {
  path: string;
  /** A `SocketType`. */
  type: number;
  rights: number;
  owner?: string | undefined;
  group?: string | undefined;
  /** Whether an owner or group that cannot be applied deserves a warning. The default group need not exist. */
  isOwnershipConfigured?: boolean;
}

/** The socket that a family of config keys describes. */
export function configuredSocket(
  config: Config,
  runtimeDir: string,
  key: `${CoreBufferName}_write_sock` | `${BufferName}_ctl_sock`,
): SocketSpec {
  return {
    path: inRuntimeDir(runtimeDir, config.get(key)),
    type: SocketType.STREAM,
    rights: config.get(`${key}_rights`),
    owner: config.get(`${key}_owner`),
    group: config.get(`${key}_group`),
    isOwnershipConfigured: config.isSet(`${key}_owner`) || config.isSet(`${key}_group`),
  };
}

/** Another logger is at work, and this one must not take half of its place. */
class RivalError extends DlogError {}

/** The daemon's sockets in the file system. */
export class Sockets {
  /** Why each socket that {@link serveIfPossible} left out cannot be served. */
  readonly failures: string[] = [];
  readonly #manager: ServiceManager;
  readonly #isTakeover: boolean;
  readonly #open: { fd: number; path: string; identity: string | undefined; outlivesDaemon: boolean }[] = [];

  /** In a takeover, what seems to serve a socket is the remains of the daemon before. */
  constructor(manager: ServiceManager, isTakeover = false) {
    this.#manager = manager;
    this.#isTakeover = isTakeover;
  }

  /** A bound socket, listening unless it is for datagrams. It replaces a dead one, but never one that is served. */
  serve(spec: SocketSpec): number {
    if (this.#open.some(({ path }) => path === spec.path)) {
      throw new DlogError("failed", `the config gives two sockets the path ${spec.path}; change one`);
    }
    const inherited = this.#manager.takeSocket(spec.path);
    const fd = inherited ?? bindReplacing(spec, this.#isTakeover);
    applyPermissions(spec);
    if (spec.type !== SocketType.DATAGRAM) check(listen(fd), `listen on ${spec.path}`);
    this.#open.push({
      fd,
      path: spec.path,
      identity: identityOf(spec.path),
      outlivesDaemon: this.#manager.keepSocket(fd) || inherited !== undefined,
    });
    return fd;
  }

  /** As {@link serve}, but one bad path does not keep the daemon from serving the others. */
  serveIfPossible(spec: SocketSpec): number | undefined {
    try {
      return this.serve(spec);
    } catch (error) {
      if (error instanceof RivalError || !(error instanceof DlogError || error instanceof SystemError)) {
        throw error;
      }
      this.failures.push(error.message);
    }
  }

  /** Whether a socket in this folder has been deleted or replaced. */
  isAnyGone(directory: string): boolean {
    return this.#open.some(({ path, identity }) =>
      path.startsWith(`${directory}/`) && identityOf(path) !== identity
    );
  }

  /** The socket that the service manager passed for `path`, with its rights as they are. It outlives the daemon. */
  takePassed(path: string): number | undefined {
    return this.#manager.takeSocket(path);
  }

  /** Whether the service manager holds this socket, and so what is queued in it, for the next daemon. */
  outlivesDaemon(fd: number): boolean {
    return this.#open.some((socket) => socket.fd === fd && socket.outlivesDaemon);
  }

  /** Lets no more clients find a socket, unless it outlives the daemon. */
  withdraw(fd: number): void {
    const socket = this.#open.find((each) => each.fd === fd);
    if (socket?.outlivesDaemon === false && identityOf(socket.path) === socket.identity) unlink(socket.path);
  }

  close(): void {
    for (const { fd } of this.#open) {
      this.withdraw(fd);
      close(fd);
    }
    this.#open.length = 0;
  }
}

function bindReplacing({ path, type }: SocketSpec, isTakeover: boolean): number {
  const existing = linkStatus(path);
  if (typeof existing !== "number") {
    if (existing.type !== FileType.SOCKET) {
      throw new DlogError("failed", `${path} exists and is not a socket; move it away`);
    }
    if (!isTakeover && isServed(path, type)) {
      throw new RivalError("failed", `another process is serving ${path}; stop it, or use another path`);
    }
    unlink(path);
  }
  check(makeDirectories(parentOf(path), 0o755), `create the folder of ${path}`);
  // Nobody may connect before the socket has its rights.
  const mask = setUmask(0o777);
  const fd = bind(path, type);
  setUmask(mask);
  if (fd !== -Errno.ENAMETOOLONG) return check(fd, `bind ${path}`);
  throw new DlogError(
    "failed",
    `a socket's path can have at most ${MAX_SOCKET_PATH_BYTES} bytes; shorten ${path}`,
  );
}

function applyPermissions({ path, rights, owner, group, isOwnershipConfigured }: SocketSpec): void {
  for (const [kind, name] of [["group", group], ["user", owner]] as const) {
    if (name === undefined) continue;
    const id = accountId(kind, name);
    const result = id === undefined
      ? 0
      : kind === "user"
      ? changeOwner(path, id, -1)
      : changeOwner(path, -1, id);
    const problem = id === undefined
      ? `there is no such ${kind}`
      : result < 0
      ? describeErrno(result)
      : undefined;
    if (problem !== undefined && isOwnershipConfigured) {
      warn(`cannot give ${path} to ${kind} ${name}: ${problem}`, `${kind} ${name}`);
    }
  }
  const status = linkStatus(path);
  if (typeof status === "number" || status.permissions !== rights) {
    check(changeMode(path, rights), `set the rights of ${path}`);
  }
}
