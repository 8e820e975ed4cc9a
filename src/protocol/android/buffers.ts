// Android's buffers and limits. Its buffer numbers differ from ours, so they are matched by name.
import { bufferId, type BufferName, BUFFERS } from "../../model/buffer.ts";
import { Priority } from "../../model/priority.ts";
import type { RawEntry } from "../../model/raw_entry.ts";

/** A buffer's number on Android is its place here. */
export const ANDROID_BUFFERS = [
  "main",
  "radio",
  "events",
  "system",
  "crash",
  "stats",
  "security",
  "kernel",
] as const;

/** The longest payload that Android's writers send and its readers expect. */
export const MAX_ANDROID_PAYLOAD_BYTES = 4068;
/** The sizes that logd can give a buffer. */
export const ANDROID_SIZE_BYTES = { min: 64 * 1024, max: 256 * 1024 * 1024 } as const;

const BINARY_BUFFERS: readonly (string | undefined)[] = ["events", "stats", "security"];
const EVENTS = bufferId("events");

/** The name that logcat gives one of our buffers. */
export function androidName(buffer: BufferName): string {
  return buffer === "kmsg" ? "kernel" : buffer;
}

/** Takes our own names too. */
export function bufferOfAndroidName(name: string): BufferName | undefined {
  return BUFFERS.find((buffer) => buffer === name || androidName(buffer) === name);
}

export function bufferOfAndroidId(id: number): BufferName | undefined {
  return bufferOfAndroidName(ANDROID_BUFFERS[id] ?? "");
}

/** Android has no apps or syslog buffer: such entries go to its main and system. */
export function androidIdOf(buffer: BufferName): number {
  const name = buffer === "apps" ? "main" : buffer === "syslog" ? "system" : androidName(buffer);
  return (ANDROID_BUFFERS as readonly string[]).indexOf(name);
}

/** Whether the payloads of an Android buffer are binary events. */
export function isBinaryId(id: number): boolean {
  return BINARY_BUFFERS.includes(ANDROID_BUFFERS[id]);
}

/** Makes an entry the binary event in a range of its bytes. It stays binary until it is shown. */
export function useEventPayload(entry: RawEntry, start: number, end: number): void {
  entry.buffer = EVENTS;
  entry.priority = Priority.INFO;
  entry.tagStart = entry.messageStart = start;
  entry.tagLength = 0;
  entry.messageLength = end - start;
}

/** The events buffer also holds text, such as loss notices, which always has a tag. */
export function isBinaryEvent(entry: RawEntry): boolean {
  return entry.buffer === EVENTS && entry.tagLength === 0;
}

/**
 * Whether a reader that sleeps until a buffer is about to wrap should wake: the buffer has filled to half, or
 * is past that and has just made room.
 */
export function isAboutToWrap(capacityBytes: number, usedBefore: number, usedNow: number): boolean {
  return usedNow >= capacityBytes / 2 && (usedBefore < capacityBytes / 2 || usedNow < usedBefore);
}
