import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../log/raw_entry.ts";
import { encodeMessage, encodeTag, type Text } from "../log/utf8.ts";

const staged = new RawEntry();
staged.useBytes(new Uint8Array(MAX_TAG_BYTES + MAX_MESSAGE_BYTES));
staged.messageStart = MAX_TAG_BYTES;
const messageArea = staged.bytes.subarray(MAX_TAG_BYTES);

/** An entry's text as bytes within the limits, the tag right before the message. The next call overwrites it. */
export function stageText(priority: number, tag: Text, message: Text): RawEntry {
  staged.priority = priority;
  staged.tagLength = encodeTag(tag, staged.bytes, 0);
  staged.tagStart = MAX_TAG_BYTES - staged.tagLength;
  staged.bytes.copyWithin(staged.tagStart, 0, staged.tagLength);
  staged.messageLength = encodeMessage(message, messageArea);
  return staged;
}
