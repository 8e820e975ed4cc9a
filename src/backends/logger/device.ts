// The constants are those of the kernel's drivers/staging/android/logger.h and logger.c.
import type { Config } from "../../config/config.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { DlogError } from "../../model/errors.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open } from "../../sys/fd.ts";
import { fileStatus, parentOf } from "../../sys/file_system.ts";
import { ioctl } from "../../sys/ioctl.ts";
import { storageError } from "../storage_error.ts";

/** The driver cuts a longer write. */
export const MAX_PAYLOAD_BYTES = 4076;

export const LoggerIoctl = {
  GET_LOG_BUF_SIZE: 0xae01,
  GET_LOG_LEN: 0xae02,
  FLUSH_LOG: 0xae04,
  GET_VERSION: 0xae05,
  SET_VERSION: 0xae06,
} as const;

/** Returns a non-blocking descriptor, or a negative errno: ENOTTY if what is there does not answer as the driver. */
export function openDevice(path: string, mode: typeof Open.READ | typeof Open.WRITE): number {
  const fd = open(path, mode | Open.NONBLOCK);
  if (fd < 0 || ioctl(fd, LoggerIoctl.GET_LOG_BUF_SIZE) > 0) return fd;
  close(fd);
  return -Errno.ENOTTY;
}

/** A caller that cannot ask takes the device's presence for an answer, so as to agree with those that can. */
export function isDriverAt(path: string): boolean {
  const fd = openDevice(path, Open.WRITE);
  close(fd);
  const unasked: number[] = [Errno.EACCES, Errno.EPERM, Errno.EMFILE, Errno.ENFILE];
  return fd >= 0 || (unasked.includes(-fd) && typeof fileStatus(path) !== "number");
}

/** A buffer's device, or main's if it has none. */
export function devicePath(config: Config, buffer: CoreBufferName): string {
  if (buffer === "apps" && !config.isSet("apps")) {
    // Some kernels have a device of this name, and Tizen's C library prefers it.
    const own = `${parentOf(config.get("main"))}/log_apps`;
    if (fileStatus(own) !== -Errno.ENOENT) return own;
  }
  return config.get(fileStatus(config.get(buffer)) === -Errno.ENOENT ? "main" : buffer);
}

/** The first of the buffers that share this one's device. */
export function deviceOwner(config: Config, buffer: CoreBufferName): CoreBufferName {
  const identify = (name: CoreBufferName): string => {
    const path = devicePath(config, name);
    const status = fileStatus(path);
    return typeof status === "number" ? path : status.identity;
  };
  const identity = identify(buffer);
  return CORE_BUFFERS.find((name) => identify(name) === identity) ?? buffer;
}

/** Asks for headers with a uid, and returns the version that the reader will get. */
export function negotiateVersion(fd: number): 1 | 2 {
  // Some vendors' drivers from before version 2 give these two numbers other meanings.
  if (ioctl(fd, LoggerIoctl.GET_VERSION) !== 1) return 1;
  ioctl(fd, LoggerIoctl.SET_VERSION, Int32Array.of(2));
  return ioctl(fd, LoggerIoctl.GET_VERSION) === 2 ? 2 : 1;
}

/** Says why the device at `path` could not be used, and what to do. */
export function deviceError(errno: number, path: string): DlogError {
  const remedy = "load the logger driver, or choose another backend in dlog.conf";
  switch (-errno) {
    case Errno.ENOENT:
    case Errno.ENODEV:
    case Errno.ENXIO:
      return new DlogError("failed", `there is no logger device ${path}; ${remedy}`);
    case Errno.ENOTTY:
      return new DlogError("failed", `${path} is not a logger device; ${remedy}`);
    default:
      return storageError(errno, path, "device");
  }
}

/** Passes a result on, or throws {@link deviceError}. */
export function checkDevice(result: number, path: string): number {
  if (result < 0) throw deviceError(result, path);
  return result;
}
