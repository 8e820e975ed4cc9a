import type { BackendReader } from "../../backends/backend.ts";
import { detectBackend } from "../../backends/detect.ts";
import { PipeReader } from "../../backends/pipe/reader.ts";
import type { Config } from "../../config/config.ts";
import { parseSize } from "../../config/value_types.ts";
import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { DlogError, usageError } from "../../model/errors.ts";
import { assert } from "../../model/invariant.ts";
import {
  ANDROID_SIZE_BYTES,
  androidName,
  isAboutToWrap,
  MAX_ANDROID_PAYLOAD_BYTES,
} from "../../protocol/android/buffers.ts";
import { MAX_LOGGER_ENTRY_BYTES } from "../../protocol/android/logger_entry.ts";
import { rotatedPath, type RotationOptions } from "../../rotate/rotating_file.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { STDOUT } from "../../sys/fd.ts";
import { fileStatus, FileType, unlink } from "../../sys/file_system.ts";
import { poll, Ready } from "../../sys/poll.ts";
import { check } from "../../sys/system_error.ts";

const WRAP_TIMEOUT_MS = 2 * 3_600_000;
const WRAP_CHECK_MS = 1000;

export function parseBufferSize(text: string): number {
  const sizeBytes = parseSize(text);
  if (sizeBytes >= ANDROID_SIZE_BYTES.min && sizeBytes <= ANDROID_SIZE_BYTES.max) return sizeBytes;
  throw usageError(`-G takes a size from 64K to 256M, not '${text}'`);
}

export function resizeBuffers(config: Config, buffers: readonly BufferName[], sizeBytes: number): void {
  const backend = detectBackend(config);
  const fixed = backend === "pipe" ? undefined : buffers.find(isCoreBuffer);
  if (fixed !== undefined) {
    throw new DlogError(
      "failed",
      `the ${backend} backend cannot resize ${fixed}; only the daemon's buffers can be`,
    );
  }
  for (const buffer of buffers) new PipeReader(config).resize(buffer, sizeBytes);
}

/** Rounded down, as Android does. */
function sizeText(sizeBytes: number): string {
  const unit = [30, 20, 10].findIndex((bits) => sizeBytes >= 2 ** bits);
  return unit < 0 ? `${sizeBytes} B` : `${Math.floor(sizeBytes / 1024 ** (3 - unit))} ${"GMK"[unit]}iB`;
}

/** Android's line, which scripts may match. */
export function sizeLine(backend: BackendReader, buffer: BufferName): string {
  const { capacityBytes, usedBytes } = backend.usage(buffer);
  const used = sizeText(usedBytes);
  return `${androidName(buffer)}: ring buffer is ${
    sizeText(capacityBytes)
  } (${used} consumed, ${used} readable), ` +
    `max entry is ${MAX_LOGGER_ENTRY_BYTES} B, max payload is ${MAX_ANDROID_PAYLOAD_BYTES} B\n`;
}

/** Removes a log file and its rotated ones. A device, such as /dev/null, stays. */
export function removeFiles(output: RotationOptions): void {
  for (let index = 0; index <= output.keep; index++) {
    const path = rotatedPath(output, index);
    const status = fileStatus(path);
    if (typeof status !== "number" && status.type !== FileType.REGULAR) continue;
    const result = unlink(path);
    if (result !== -Errno.ENOENT) check(result, `remove ${path}`);
  }
}

/** Returns when a buffer is about to wrap, the time is up, or stdout's reader has left. */
export function sleepUntilWrap(backend: BackendReader, buffers: readonly BufferName[]): void {
  const deadlineMs = monotonicMs() + WRAP_TIMEOUT_MS;
  let before = buffers.map((buffer) => backend.usage(buffer));
  while (monotonicMs() < deadlineMs && poll([[STDOUT, Ready.NONE]], WRAP_CHECK_MS)[0] === 0) {
    const now = buffers.map((buffer) => backend.usage(buffer));
    const willWrap = now.some((usage, index) => {
      const earlier = before[index];
      assert(earlier !== undefined, "the list of buffers has changed");
      return isAboutToWrap(usage.capacityBytes, earlier.usedBytes, usage.usedBytes);
    });
    if (willWrap) return;
    before = now;
  }
}
