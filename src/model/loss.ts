// A loss travels as text, so that it stays one in every backend, protocol and saved file. This is the only place
// that has that text. Released wordings must not change: scripts match them, and older programs still write them.

/** Each cause's code and wording. A `{field}` is filled from the loss. */
const CAUSES = {
  // A writer could not deliver.
  "daemon-busy": "pid {pid} dropped them because the daemon did not keep up with it",
  "daemon-absent": "pid {pid} dropped them because it could not reach the daemon",
  "dropped-unknown": "pid {pid} dropped them because of a cause unknown to this daemon",
  "write-failed": "the program could not write to the log ({error})",
  "event-busy": "logdw did not keep up with an event's writer",
  "event-absent": "an event could not reach logdw, which needs handle_logd=1",
  "logdw-dropped": "{who} could not send to logdw",
  // A rule held entries back. The daemon uses the first two for a writer that did not report them itself.
  "limited-unreported": "pid {pid} dropped them because they were over a limit",
  "folded-unreported": "pid {pid} dropped them because they were repeats",
  "folded": "pid {pid} folded repeats of {tag}:{priority}",
  "limit-reached": "pid {pid} has reached the limit of {entries} per minute{scope}",
  "limited": "pid {pid} was over the limit of {entries} per minute{scope}",
  "qos-reached": "{who} has reached its QoS share of {entries} per {seconds} s",
  "qos": "{who} was over its QoS share of {entries} per {seconds} s",
  "qos-bytes-reached": "{who} has reached its QoS share of {bytes} bytes per {seconds} s",
  "qos-bytes": "{who} was over its QoS share of {bytes} bytes per {seconds} s",
  // A writer sent something unusable.
  "pipe-damaged": "pid {pid} sent {what}; its pipe was closed, with {bytes} bytes unread",
  "queue-damaged": "the queue of pid {pid} had {what}; {bytes} bytes were skipped",
  "queue-refused": "what pid {pid} offered as a queue was refused: {why}",
  "queue-cut": "pid {pid} ended while it wrote an entry",
  "logdw-empty": "{who} sent logdw a datagram with no payload",
  "logdw-buffer": "{who} wrote to Android's buffer {buffer}, which logdw does not take",
  // The daemon was away.
  "daemon-killed": "the daemon was killed while entries were on their way to it",
  "pipes-closed": "systemd closed {pipes} while no daemon was running",
  "pipe-closed-late": "systemd was late to close the pipe of pid {pid}",
  "stream-killed": "the daemon was killed while it read the output of pid {pid}",
  "stream-closed": "pid {pid} closed its output while no daemon was reading it",
  "not-followed": "they were overwritten or cleared while the daemon was not running",
  "stopped-behind": "the daemon had not copied them all when it stopped",
  "new-buffer": "the daemon restarted with a new buffer",
  // Storage was overwritten or damaged.
  "overwritten": "the buffer was overwritten or cleared before this reader got to them",
  "overtaken": "the writers overtook this reader",
  "file-behind": "the {buffer} buffer was overwritten or cleared before they were written to this file",
  "file-failed":
    "the {buffer} buffer was overwritten or cleared while this file could not be written ({error})",
  "kmsg-overwritten": "the kernel overwrote its messages before they were read",
  "buffer-damaged": "the {buffer} buffer was damaged, and has been set aside",
  "invalid-record": "the driver gave an invalid record",
  "region-damaged": "the zero-copy region is damaged",
  "region-replaced": "the zero-copy region was replaced",
  "long-entry-broken": "a long entry could not be put together",
  "boot-behind": "the buffer was overwritten or cleared before they reached the disk",
  "boot-damaged": "the boot's file {file} is torn or damaged",
  "boot-cut": "the boot ended without a shutdown, and its last seconds may not have reached the disk",
  "inbox-full": "the inbox was over its size",
  // dlogview could not keep them.
  "viewer-full": "dlogview holds only the newest entries",
  "viewer-away": "the log was restarted, cleared or overwritten while dlogview could not reach it",
  // An upload could not deliver.
  "upload-refused": "the store refused them ({error})",
  "upload-boot-gone": "the device restarted before all were uploaded, and that boot is not kept",
} as const;

const NUMBER_FIELDS = ["pid", "entries", "seconds", "bytes"] as const;
const FIELD = /\{(\w+)\}/g;
const COUNT = /^(?:(\d{1,15}) entr(?:y|ies) lost|entries may be lost): /;
/** Anybody can write a notice, so the work of parsing one is bounded. */
const MAX_PARSED_CHARACTERS = 1024;

type FieldsOf<Wording> = Wording extends `${string}{${infer Field}}${infer Rest}` ? Field | FieldsOf<Rest>
  : never;
type Details<Code extends CauseCode> = {
  [Field in FieldsOf<(typeof CAUSES)[Code]>]: Field extends (typeof NUMBER_FIELDS)[number] ? number : string;
};

export type CauseCode = keyof typeof CAUSES;
/** A cause, with the details that its wording needs. `pid` is the process whose entries were lost, if they were one's. */
export type Cause = { [Code in CauseCode]: { cause: Code; pid?: number } & Details<Code> }[CauseCode];
/** Entries that will not reach a reader. */
export type Loss = Cause & { count: number };

/** The count of a loss that could not be counted. */
export const UNKNOWN_COUNT = 0;

/** Such as "3 entries lost: CAUSE". */
export function lossMessage(loss: Loss): string {
  const details: Record<string, string | number> = loss;
  const cause = CAUSES[loss.cause].replace(FIELD, (_, field) => String(details[field]));
  if (loss.count === UNKNOWN_COUNT) return `entries may be lost: ${cause}`;
  return `${loss.count} ${loss.count === 1 ? "entry" : "entries"} lost: ${cause}`;
}

/** A notice's count and the wording of its cause, which may be a later release's. Nothing for other messages. */
export function splitLossMessage(message: string): { count: number; wording: string } | undefined {
  const match = COUNT.exec(message);
  if (match === null) return undefined;
  return { count: Number(match[1] ?? UNKNOWN_COUNT), wording: message.slice(match[0].length) };
}

function isNumberField(field: string): boolean {
  return NUMBER_FIELDS.some((name) => name === field);
}

function patternOf(wording: string): RegExp {
  const source = wording.replace(/[()]/g, "\\$&")
    .replace(FIELD, (_, field) => `(?<${field}>${isNumberField(field) ? "-?\\d+" : ".*"})`);
  return new RegExp(`^${source}$`, "s");
}

let patterns: (readonly [string, RegExp])[] | undefined;

/** The reverse of {@link lossMessage}. Nothing for a cause that this release does not know. */
export function parseLoss(message: string): Loss | undefined {
  const notice = message.length > MAX_PARSED_CHARACTERS ? undefined : splitLossMessage(message);
  if (notice === undefined) return undefined;
  patterns ??= Object.entries(CAUSES).map(([cause, wording]) => [cause, patternOf(wording)]);
  for (const [cause, pattern] of patterns) {
    const match = pattern.exec(notice.wording);
    if (match === null) continue;
    const details = Object.entries(match.groups ?? {})
      .map(([field, text]) => [field, isNumberField(field) ? Number(text) : text]);
    return { ...Object.fromEntries(details), cause, count: notice.count };
  }
  return undefined;
}
