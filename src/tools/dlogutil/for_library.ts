// dlogutil as the C library libdlogutil.so runs it, so that reading exists once.
import { openReader } from "../../backends/readers.ts";
import { type Config, loadConfig } from "../../config/config.ts";
import { bufferId, type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { DlogError, type DlogErrorCode, usageError } from "../../model/errors.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { TIMESTAMPS } from "../../model/timestamp.ts";
import type { OutputBuffer } from "../../print/output_buffer.ts";
import { LibraryStatus, LibraryWord } from "../../protocol/native/library_record.ts";
import { checkBufferName, defaultOrder } from "../../query/buffers.ts";
import type { ReadMode } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { EntryFilter } from "../../query/select.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import { STDOUT } from "../../sys/fd.ts";
import { writeAll } from "../../sys/poll.ts";
import { ignoreUserSignals } from "../../sys/signals.ts";
import { printEntries } from "../shared/print_entries.ts";

const HEADER_BYTES = LibraryWord.COUNT * 4;

const STATUSES: Partial<Record<DlogErrorCode, number>> = {
  "invalid-argument": LibraryStatus.INVALID_PARAMETER,
  "permission-denied": LibraryStatus.NOT_PERMITTED,
  "logging-disabled": LibraryStatus.NO_DATA,
  "no-such-buffer": LibraryStatus.NO_DATA,
};

function answer(status: number, value = 0): void {
  const words = new Int32Array(LibraryWord.COUNT);
  words[LibraryWord.BYTES] = HEADER_BYTES;
  words[LibraryWord.STATUS] = status;
  words[LibraryWord.VALUE] = value;
  writeAll(STDOUT, new Uint8Array(words.buffer));
}

function putWord(out: OutputBuffer, index: number, value: number): void {
  out.view.setInt32(out.length + index * 4, value, true);
}

function writeEntry(entry: RawEntry, out: OutputBuffer): void {
  const sizeBytes = HEADER_BYTES + entry.tagLength + entry.messageLength + 2;
  out.reserve(sizeBytes);
  putWord(out, LibraryWord.BYTES, sizeBytes);
  putWord(out, LibraryWord.STATUS, LibraryStatus.OK);
  putWord(out, LibraryWord.VALUE, entry.priority);
  putWord(out, LibraryWord.PID, entry.pid);
  putWord(out, LibraryWord.TID, entry.tid);
  putWord(out, LibraryWord.TAG_BYTES, entry.tagLength);
  putWord(out, LibraryWord.STAMPS, entry.stamps);
  for (let index = 0; index < TIMESTAMPS.length; index++) {
    putWord(out, LibraryWord.TIMES + index * 2, entry.seconds(1 << index));
    putWord(out, LibraryWord.TIMES + index * 2 + 1, entry.nanoseconds(1 << index));
  }
  out.length += HEADER_BYTES;
  out.putBytes(entry.tagBytes());
  out.putByte(0);
  out.putBytes(entry.messageBytes());
  out.putByte(0);
}

function listOf(text: string | undefined): string[] {
  return text?.match(/\S+/g) ?? [];
}

/** An empty word leaves its setting at the default. */
async function read(config: Config, words: readonly string[]): Promise<void> {
  const [buffers, mode, tail, order, sortSize, filter, ...senders] = words;
  const [pids = [], tids = []] = senders.map((list) => listOf(list).map(Number));
  const query = {
    buffers: listOf(buffers).map(checkBufferName),
    mode: mode as ReadMode,
    tail: tail ? Number(tail) : undefined,
    sortBy: order ? TIMESTAMPS[Number(order)] : undefined,
    sortSize: sortSize ? Number(sortSize) : undefined,
    filter,
  };
  const others = new EntryFilter(query);
  const isFrom = (ids: number[], id: number): boolean => ids.length === 0 || ids.includes(id);
  const shows = (entry: RawEntry): boolean =>
    others.shows(entry) &&
    ((isFrom(pids, entry.pid) && isFrom(tids, entry.tid)) || lostCount(entry) !== NOT_A_NOTICE);
  const running = new RunningQuery(config, query, { shows });
  answer(LibraryStatus.OK);
  await printEntries(running, { write: writeEntry }, undefined);
  answer(LibraryStatus.NO_DATA);
}

function checkFilter(filter: string | undefined): void {
  new EntryFilter({ filter });
  answer(LibraryStatus.OK);
}

function aboutBuffer(config: Config, action: string, buffer: BufferName): number {
  const backend = openReader(config);
  switch (action) {
    case "clear":
      backend.clear(buffer);
      return 0;
    case "capacity":
      return backend.usage(buffer).capacityBytes;
    case "usage":
      return backend.usage(buffer).usedBytes;
    case "stamps":
      return backend.stamps(buffer);
    case "order":
      return Math.log2(defaultOrder(config, [backend.stamps(buffer)]));
    case "alias":
      return !isCoreBuffer(buffer) || new LiveRules(config).current().isEnabled(buffer)
        ? bufferId(backend.alias(buffer))
        : -1;
    default:
      throw usageError(`there is no action '${action}'`);
  }
}

/** Does what the library asks, and exits. Failures go to stdout too, as a record. */
export async function serveLibrary([action = "", ...words]: readonly string[]): Promise<never> {
  ignoreUserSignals();
  try {
    if (action === "read") await read(loadConfig(), words);
    else if (action === "filter") checkFilter(words[0]);
    else answer(LibraryStatus.OK, aboutBuffer(loadConfig(), action, checkBufferName(words[0] ?? "")));
  } catch (error) {
    answer((error instanceof DlogError ? STATUSES[error.code] : undefined) ?? LibraryStatus.IO_ERROR);
  }
  Deno.exit(0);
}
