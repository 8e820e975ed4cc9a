import { padded } from "../model/bytes.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../model/raw_entry.ts";
import { encodeMessage, encodeTag, type Text } from "../model/utf8.ts";

const MESSAGE_START = padded(MAX_TAG_BYTES);

/** The bytes of {@link stageText}'s entry, for copying a word at a time. */
export const stagedWords: Int32Array = new Int32Array((MESSAGE_START + MAX_MESSAGE_BYTES) / 4);

const bytes = new Uint8Array(stagedWords.buffer);
const messageArea = bytes.subarray(MESSAGE_START);
const staged = new RawEntry();
staged.useBytes(bytes);
staged.messageStart = MESSAGE_START;
/** Most entries have the tag of the one before. */
let stagedTag: string | undefined;

function stageTag(tag: Text): void {
  staged.tagLength = encodeTag(tag, bytes, 0);
  staged.tagStart = MESSAGE_START - padded(staged.tagLength);
  bytes.copyWithin(staged.tagStart, 0, staged.tagLength);
  stagedTag = typeof tag === "string" ? tag : undefined;
}

/** An entry's text as bytes within the limits: the {@link padded} tag, then the message. The next call overwrites it. */
export function stageText(priority: number, tag: Text, message: Text): RawEntry {
  if (tag !== stagedTag) stageTag(tag);
  staged.priority = priority;
  staged.messageLength = encodeMessage(message, messageArea);
  return staged;
}
