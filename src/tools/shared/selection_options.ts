// The options that choose entries in more than one tool.
import { usageError } from "../../model/errors.ts";
import { makeTerm } from "../../query/language/terms.ts";
import type { ToolQuery } from "../../query/query.ts";
import { accountId } from "../../sys/process.ts";
import { type Arguments, parseInteger } from "./getopt.ts";

const MAX_PID = 2 ** 31 - 1;
const MAX_UID = 2 ** 32 - 2;

export const SELECTION_OPTIONS = {
  query: { value: "EXPR", help: "only entries that match, as in 'tag:net level:warn -timeout'" },
  name: { value: "NAME", help: "only this program's entries, across its restarts; repeatable" },
  grep: {
    value: "RE",
    help: "only messages that match this regular expression, in any case unless it has a capital",
  },
  pid: { value: "N,...", help: "only these processes' entries" },
  tid: { value: "N", help: "only this thread's entries" },
  uid: { value: "USER,...", help: "only these users' entries, by name or number" },
} as const;

export const QUERY_NOTE =
  "A query has terms such as tag:TEXT (contains), tag=:TEXT (equals) and tag~:RE, with the keys tag, " +
  "message and process; a bare word, for any of them; and pid:, tid:, uid:, buffer:, level:, age:, is:crash and " +
  "is:notice. Join them with &, | and parentheses, and negate with -. Between spaces, terms of one key are " +
  "alternatives, and all else must hold. Case is ignored unless a term has a capital.";

type SelectionArguments = Pick<Arguments<keyof typeof SELECTION_OPTIONS>, "all" | "text" | "integer">;

/** Spaces part a list too, as `pidof` prints it. */
function parseIds(lists: string[], parse: (word: string) => number): number[] | undefined {
  return lists.length === 0 ? undefined : lists.flatMap((list) => list.trim().split(/[,:;\s]+/)).map(parse);
}

export function parsePids(lists: string[]): number[] | undefined {
  return parseIds(lists, (word) => parseInteger("--pid", word, 0, MAX_PID));
}

export function parseUids(lists: string[]): number[] | undefined {
  return parseIds(lists, (word) => {
    const uid = /^[a-z_]/i.test(word) ? accountId("user", word) : parseInteger("--uid", word, 0, MAX_UID);
    if (uid === undefined) {
      throw usageError(`--uid: there is no user '${word}' on this system; give a number`);
    }
    return uid;
  });
}

export function parseSelection(args: SelectionArguments): ToolQuery {
  const grep = args.text("grep");
  const term = makeTerm("message", "regex", grep ?? "");
  if (typeof term === "string") throw usageError(`--grep '${grep}': ${term}`);
  return {
    query: args.text("query"),
    names: args.all("name"),
    grep,
    pids: parsePids(args.all("pid")),
    tid: args.integer("tid", 0, MAX_PID),
    uids: parseUids(args.all("uid")),
  };
}
