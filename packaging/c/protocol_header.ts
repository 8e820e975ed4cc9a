// Writes the header that gives the C libraries every layout, limit, config key and wording that they share with the
// TypeScript. Nothing of the kind is typed twice.
import { LoggerIoctl, MAX_PAYLOAD_BYTES } from "../../src/backends/logger/device.ts";
import { ANSWER_TIMEOUT_MS } from "../../src/backends/pipe/control.ts";
import { GRACE_S } from "../../src/backends/pipe/loss_ledger.ts";
import { STREAM_MODE } from "../../src/backends/pipe/stream.ts";
import { TICKET_MASK } from "../../src/backends/zero_copy/region.ts";
import { REGION_GROUP, REGION_MODE } from "../../src/backends/zero_copy/region_file.ts";
import { DEFAULT_CONFIG_PATH, MAX_CONFIG_BYTES } from "../../src/config/config.ts";
import { MAX_LIMIT } from "../../src/config/value_types.ts";
import * as inbox from "../../src/critical/inbox.ts";
import { MAX_REMEMBERED_ENTRIES } from "../../src/libdlog/filters/deduplicator.ts";
import { BUFFERS, CORE_BUFFERS } from "../../src/model/buffer.ts";
import { type Loss, lossMessage, UNKNOWN_COUNT } from "../../src/model/loss.ts";
import { NOTICE_PRIORITY, NOTICE_TAG } from "../../src/model/notice.ts";
import { Priority, priorityLetter } from "../../src/model/priority.ts";
import { ABSENT, MAX_MESSAGE_BYTES, MAX_TAG_BYTES } from "../../src/model/raw_entry.ts";
import * as frame from "../../src/protocol/native/frame.ts";
import * as ledger from "../../src/protocol/native/ledger.ts";
import * as libraryRecord from "../../src/protocol/native/library_record.ts";
import * as messages from "../../src/protocol/native/messages.ts";
import * as queue from "../../src/protocol/native/queue.ts";
import * as region from "../../src/protocol/native/region.ts";
import { RENEWAL_S } from "../../src/rules/live_rules.ts";
import * as ruleFiles from "../../src/rules/rule_files.ts";
import { configDefinitions } from "./config_keys.ts";
import { definitions } from "./definitions.ts";

/** The printf conversion for each field that a writer's notices have. */
const FIELDS = {
  pid: "%d",
  entries: "%u",
  seconds: "%u",
  priority: "%c",
  tag: "%s",
  scope: "%s",
  who: "%s",
  error: "%s",
};
const WRITERS_CAUSES = ["write-failed", "folded", "limit-reached", "limited", "qos-reached", "qos"] as const;

function notice(cause: Loss["cause"], count: number): string {
  return lossMessage({ ...FIELDS, cause, count } as unknown as Loss);
}

function wording(cause: Loss["cause"]): string {
  return notice(cause, 1).replace(/^.*?: /, "");
}

function noticeFormat(count: number): string {
  return notice("limited", count).replace(wording("limited"), "%s");
}

export function protocolHeader(): string {
  const { HEADER, FOOTER, ...ruleFileLimits } = ruleFiles;
  const constants = {
    ...{ ...ledger, ...libraryRecord, ...queue, ...region, ...ruleFileLimits },
    ...{
      ABSENT,
      Priority,
      LoggerIoctl,
      MAX_TAG_BYTES,
      MAX_MESSAGE_BYTES,
      MAX_PAYLOAD_BYTES,
      MAX_REMEMBERED_ENTRIES,
    },
    ...{ DEFAULT_CONFIG_PATH, MAX_CONFIG_BYTES, MAX_LIMIT, RENEWAL_S, ANSWER_TIMEOUT_MS },
    ...{ STREAM_MODE, REGION_GROUP, REGION_MODE, TICKET_MASK, NOTICE_PRIORITY, NOTICE_TAG },
    FrameAt: frame.At,
    FrameKind: frame.Kind,
    MessageAt: messages.At,
    Request: messages.Request,
    LONG_MESSAGE: messages.LONG,
    MAX_REQUEST_BYTES: messages.MAX_REQUEST_BYTES,
    PROTOCOL_VERSION: messages.PROTOCOL_VERSION,
    LEDGER_GRACE_S: GRACE_S,
    INBOX_MODE: inbox.MODE,
    MAX_INBOX_BYTES: inbox.MAX_BYTES,
    RULES_HEADER: HEADER,
    RULES_FOOTER: FOOTER,
    CORE_BUFFERS: CORE_BUFFERS.length,
    BUFFER_NAMES: BUFFERS,
    Buffer: Object.fromEntries(BUFFERS.map((name, id) => [name, id])),
    PRIORITY_LETTERS: Array.from({ length: Priority.SILENT + 1 }, (_, at) => priorityLetter(at)).join(""),
    Loss: Object.fromEntries(WRITERS_CAUSES.map((cause) => [cause, wording(cause)])),
    NOTICE_UNCOUNTED: noticeFormat(UNKNOWN_COUNT),
    NOTICE_OF_ONE: noticeFormat(1),
    NOTICE_OF_MANY: noticeFormat(2).replace("2", "%u"),
  };
  const lines = [...definitions(constants), ...configDefinitions()];
  return ["/* Written by `deno task build:c`. */", "#pragma once", ...lines, ""].join("\n");
}
