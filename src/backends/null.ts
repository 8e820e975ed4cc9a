import { DlogError } from "../model/errors.ts";
import type { BackendReader, EntryWriter } from "./backend.ts";

/** Discards every entry, as a filter would. */
export const NULL_WRITER: EntryWriter = { write: () => 0, reportLosses: () => {}, close: () => {} };

function refuse(): never {
  throw new DlogError(
    "logging-disabled",
    "logging is disabled, because the backend is null; choose another backend in dlog.conf",
  );
}

export const NULL_READER: BackendReader = {
  alias: (buffer) => buffer,
  stamps: refuse,
  open: refuse,
  clear: refuse,
  usage: refuse,
};
