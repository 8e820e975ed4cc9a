import type { Loss } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";

const NO_TIME = { monoSec: 0, monoNsec: 0, realSec: 0, realNsec: 0 };

/** A notice with the times of the entry after the gap. This machine's clock says nothing of a device or a file. */
export function noticeBeside(loss: Loss, neighbour: RawEntry): RawEntry {
  const notice = noticeEntry(loss, ABSENT, NO_TIME, neighbour);
  notice.stamps = neighbour.stamps;
  return notice;
}
