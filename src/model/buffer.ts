/** The buffers that programs write to. */
export const CORE_BUFFERS = ["main", "radio", "system", "apps"] as const;

/** Every buffer. A buffer's number is its place here. The daemon fills those after the core four, if configured to. */
export const BUFFERS = [...CORE_BUFFERS, "kmsg", "syslog", "events", "crash"] as const;

/** A buffer that programs write to. */
export type CoreBufferName = (typeof CORE_BUFFERS)[number];

/** A buffer that can be read. */
export type BufferName = (typeof BUFFERS)[number];

/** What a reader gets when it names no buffer. */
export const DEFAULT_BUFFERS: readonly BufferName[] = ["main", "system", "apps"];

/** -1 for an unknown name. */
export function bufferId(name: string): number {
  return (BUFFERS as readonly string[]).indexOf(name);
}

export function isCoreBuffer(name: string): name is CoreBufferName {
  return (CORE_BUFFERS as readonly string[]).includes(name);
}
