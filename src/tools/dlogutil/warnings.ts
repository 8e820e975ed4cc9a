import { type BufferName, BUFFERS, DEFAULT_BUFFERS } from "../../model/buffer.ts";
import { TagFilter } from "../../query/filterspec.ts";
import { termsOf } from "../../query/language/expression.ts";
import type { ToolQuery } from "../../query/query.ts";
import { expressionOf } from "../../query/select.ts";
import type { ReadCommand } from "../shared/read_options.ts";

/** A buffer that a query asks for, although it is not read. */
function unreadBuffer(query: ToolQuery): BufferName | undefined {
  const { buffers = DEFAULT_BUFFERS, file } = query;
  const expression = expressionOf(query);
  if (expression === undefined || buffers === "all" || file !== undefined) return undefined;
  const ids = termsOf(expression).flatMap(({ term, isNegated }) =>
    !isNegated && term.kind === "number" && term.key === "buffer" ? term.values : []
  );
  return BUFFERS.find((name, id) => ids.includes(id) && !buffers.includes(name));
}

/** Choices that can show nothing, or that have no effect. */
export function* warningsOf({ query, layout, modifiers }: ReadCommand): Generator<string> {
  const { filter = "", tags = [], file, buffers, since, until } = query;
  if (!/(^|[\s,])\*:/.test(filter) && new TagFilter({ specs: [filter], tags }).hidesAll) {
    yield `'${filter}' hides everything, since naming a tag hides all others; add '*:D' to see them`;
  }
  if (file !== undefined && buffers !== undefined && buffers !== "all") {
    yield "-b has no effect on a saved log; --query buffer:NAME chooses in one that has buffers";
  }
  const unread = unreadBuffer(query);
  if (unread !== undefined) {
    yield `the query asks for the buffer ${unread}, which is not read; add -b ${unread}`;
  }
  if (since && until && since > until) yield "--since is later than --until, so no entry can match";
  if (modifiers.has("compact") && layout !== "json") yield "-v compact has no effect without -v json";
}
