import { openReader } from "../backends/readers.ts";
import { loadConfig } from "../config/config.ts";
import type { BufferName } from "../model/buffer.ts";
import { assert } from "../model/invariant.ts";
import { stampNames, type TimestampName } from "../model/timestamp.ts";
import { checkBufferName, defaultOrder } from "../query/buffers.ts";

/** A buffer's size and what its entries are like. */
export interface BufferInfo {
  /** The memory that the buffer may use. */
  capacityBytes: number;
  /** How much of that holds entries, as stored: compressed, on the pipe backend. */
  usedBytes: number;
  /** The buffer that really holds its entries: itself, unless several share storage. */
  alias: BufferName;
  /** The order in which it is read unless another is asked for. */
  defaultOrder: TimestampName;
  /** The timestamps that its entries have. */
  timestamps: TimestampName[];
}

/** Describes a buffer. It throws a `DlogError` if the buffer cannot be reached. */
export function bufferInfo(buffer: BufferName): BufferInfo {
  const config = loadConfig();
  const backend = openReader(config);
  const { capacityBytes, usedBytes } = backend.usage(checkBufferName(buffer));
  const stamps = backend.stamps(buffer);
  const [order] = stampNames(defaultOrder(config, [stamps]));
  assert(order !== undefined, `${buffer} has no timestamp to sort by`);
  return {
    capacityBytes,
    usedBytes,
    alias: backend.alias(buffer),
    defaultOrder: order,
    timestamps: stampNames(stamps),
  };
}

/** Removes a buffer's entries. It throws a `DlogError` if the buffer cannot be reached. */
export function clearBuffer(buffer: BufferName): void {
  openReader(loadConfig()).clear(checkBufferName(buffer));
}
