import { loadConfig } from "../../config/config.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { decodeEvent } from "../../protocol/android/binary_event.ts";
import { isBinaryEvent } from "../../protocol/android/buffers.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { OutputBuffer } from "../output_buffer.ts";
import { type EventTags, loadEventTags } from "./event_tags.ts";
import { putEventText } from "./event_text.ts";

/**
 * The names are read again this often, so that the daemon and other long-lived readers learn the names of
 * newly installed programs.
 */
const RELOAD_TAGS_MS = 10_000;

let tags: EventTags | undefined;
let reloadAtMs = 0;
let scratch: { entry: RawEntry; out: OutputBuffer } | undefined;

function configuredTags(): EventTags {
  if (tags !== undefined && monotonicMs() < reloadAtMs) return tags;
  reloadAtMs = monotonicMs() + RELOAD_TAGS_MS;
  tags = loadEventTags(loadConfig().get("event_log_tags"));
  return tags;
}

/** A binary event as a text entry, which is valid until the next call. */
export function renderEvent(event: RawEntry, { byNumber }: EventTags, descriptive: boolean): RawEntry {
  scratch ??= { entry: new RawEntry(), out: new OutputBuffer() };
  const { entry, out } = scratch;
  const decoded = decodeEvent(event.messageBytes());
  const known = byNumber.get(decoded.tag ?? -1);
  out.clear();
  out.putAscii(known?.name ?? `[${decoded.tag ?? "?"}]`);
  entry.tagLength = out.length;
  entry.messageStart = out.length;
  putEventText(out, decoded, descriptive ? known?.fields ?? [] : []);
  entry.messageLength = out.length - entry.messageStart;
  entry.useBytes(out.bytes);
  entry.copyHeader(event);
  return entry;
}

/** The entry itself, or if it is a binary event, its text with the names that `event_log_tags` gives. */
export function readable(entry: RawEntry, descriptive = false): RawEntry {
  return isBinaryEvent(entry) ? renderEvent(entry, configuredTags(), descriptive) : entry;
}
