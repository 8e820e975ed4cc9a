import type { BackendReader } from "../backends/backend.ts";
import type { Config } from "../config/config.ts";
import { bufferId, type BufferName, BUFFERS, DEFAULT_BUFFERS, isCoreBuffer } from "../model/buffer.ts";
import { DlogError, usageError } from "../model/errors.ts";
import { closestStamp, sameClock, Stamp, stampOf } from "../model/timestamp.ts";
import type { Query } from "./query.ts";

export function checkBufferName(name: string): BufferName {
  if (bufferId(name) < 0) throw usageError(`there is no buffer '${name}': choose from ${BUFFERS.join(", ")}`);
  return name as BufferName;
}

/** The buffers that a query names, each storage once. */
export function distinctBuffers(
  backend: Pick<BackendReader, "alias">,
  buffers: Query["buffers"] = DEFAULT_BUFFERS,
): BufferName[] {
  return [
    ...new Set((buffers === "all" ? BUFFERS : buffers).map((name) => backend.alias(checkBufferName(name)))),
  ];
}

/** Acts on each of {@link distinctBuffers}. Under `"all"`, an optional buffer that nobody keeps is passed over. */
export function forEachBuffer(
  backend: Pick<BackendReader, "alias">,
  buffers: Query["buffers"],
  act: (buffer: BufferName) => void,
): void {
  for (const buffer of distinctBuffers(backend, buffers)) {
    try {
      act(buffer);
    } catch (error) {
      const isAbsent = error instanceof DlogError &&
        (error.code === "no-such-buffer" || error.code === "daemon-not-running");
      if (!isAbsent || buffers !== "all" || isCoreBuffer(buffer)) throw error;
    }
  }
}

/** The configured order, or else one on a clock that all the buffers have, since two clocks cannot be compared. */
export function defaultOrder(config: Config, stampsOfBuffers: readonly number[]): number {
  const configured = stampOf(config.get("sort_by"));
  const shared = [configured, Stamp.SENT_MONO, Stamp.SENT_REAL]
    .find((order) => stampsOfBuffers.every((stamps) => (stamps & sameClock(order)) !== 0)) ?? configured;
  return closestStamp(stampsOfBuffers.reduce((all, stamps) => all | stamps, 0), shared) || shared;
}
