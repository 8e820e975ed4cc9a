// What the daemon could not do as configured. It starts all the same, since a logger that is down tells nobody why.
import { printable } from "../model/errors.ts";
import { NOTICE_TAG } from "../model/notice.ts";
import { Priority } from "../model/priority.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { bufferId } from "../model/buffer.ts";
import { currentInstant } from "../sys/clock.ts";
import { effectiveUid } from "../sys/process.ts";
import type { Destination } from "./buffers/destination.ts";
import { warn } from "./loop/diagnostics.ts";

/** A file that is no config at all has a fault in each line, and must not push the history out. */
const MAX_TOLD = 16;
const MAX_FAULT_CHARACTERS = 1000;

function cut(fault: string): string {
  return fault.length > MAX_FAULT_CHARACTERS ? `${fault.slice(0, MAX_FAULT_CHARACTERS)}...` : fault;
}

function entryOf(message: string): RawEntry {
  const entry = new RawEntry();
  const now = currentInstant();
  entry.stampSent(now);
  entry.stampReceived(now);
  entry.buffer = bufferId("main");
  entry.priority = Priority.ERROR;
  entry.pid = entry.tid = Deno.pid;
  entry.uid = effectiveUid();
  entry.process = "dlog_logger";
  entry.setText(NOTICE_TAG, message);
  return entry;
}

/** Tells of each fault on stderr and in the log. */
export function reportFaults(faults: readonly string[], main: Destination): void {
  const told = faults.slice(0, MAX_TOLD).map(cut);
  const untold = faults.length - told.length;
  if (untold > 0) told.push(`${untold} more, which 'dlog_logger --check-config' lists`);
  for (const fault of told) {
    warn(`starting in spite of this: ${fault}`);
    main.append(entryOf(`dlog_logger started in spite of this: ${fault}`));
  }
  main.commit();
}

/** The end of the unit's status line. */
export function summarizeFaults([first, ...others]: readonly string[]): string {
  if (first === undefined) return "";
  return `, in spite of this${others.length > 0 ? ` and ${others.length} more` : ""}: ${
    printable(cut(first))
  }`;
}
