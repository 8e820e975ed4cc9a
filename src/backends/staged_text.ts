import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../log/raw_entry.ts";
import { encodeMessage, encodeTag, type Text } from "../log/utf8.ts";

/** The bytes of {@link stageText}'s entry, for copying a word at a time. */
export const stagedWords: Int32Array = new Int32Array(Math.ceil((MAX_MESSAGE_BYTES + MAX_TAG_BYTES) / 4));

const bytes = new Uint8Array(stagedWords.buffer);
const messageArea = bytes.subarray(0, MAX_MESSAGE_BYTES);
const staged = new RawEntry();
staged.useBytes(bytes);

/** An entry's text as bytes within the limits: the message from 0, then the tag. The next call overwrites it. */
export function stageText(priority: number, tag: Text, message: Text): RawEntry {
  staged.priority = priority;
  staged.tagStart = staged.messageLength = encodeMessage(message, messageArea);
  staged.tagLength = encodeTag(tag, bytes, staged.tagStart);
  return staged;
}
