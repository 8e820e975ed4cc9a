import type { Config } from "../../config/config.ts";
import { boundedFormatter } from "../../print/bounded_formatter.ts";
import { createFormatter, type Formatter } from "../../print/formatter.ts";
import { PrettyFormatter } from "../../print/pretty.ts";
import { patternOf, termsOf } from "../../query/language/expression.ts";
import type { ToolQuery } from "../../query/query.ts";
import { expressionOf } from "../../query/select.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { wantsColor } from "../shared/print_entries.ts";
import type { ReadCommand } from "../shared/read_options.ts";
import { screenSize } from "../shared/screen_size.ts";
import { stdio } from "../shared/stdio.ts";
import { ProgramMarks } from "./program_marks.ts";

const MEASURE_EVERY_MS = 200;

/** What a query looks for in a message. */
function highlightsOf(query: ToolQuery): RegExp[] {
  const expression = expressionOf(query);
  return (expression === undefined ? [] : termsOf(expression)).flatMap(({ term, isNegated }) =>
    !isNegated && term.kind === "text" && (term.key === "message" || term.key === "line")
      ? [patternOf(term)]
      : []
  );
}

/** A follower's window can be resized. */
function terminalColumns(): () => number {
  let columns = 0;
  let measureAtMs = 0;
  return () => {
    if (monotonicMs() < measureAtMs) return columns;
    measureAtMs = monotonicMs() + MEASURE_EVERY_MS;
    columns = screenSize().columns;
    return columns;
  };
}

export function formatterFor(config: Config, command: ReadCommand, terminal: boolean): Formatter {
  const { query, layout, modifiers } = command;
  const style = { modifiers, color: wantsColor(command.color, terminal), highlights: highlightsOf(query) };
  const rotateBytes = command.output?.rotateBytes ?? Infinity;
  if (layout !== "pretty") {
    const formatter = createFormatter({ ...style, layout, terminal: terminal || stdio().mayReachTerminal });
    return rotateBytes === Infinity ? formatter : boundedFormatter(formatter, rotateBytes);
  }
  const columns = terminal ? terminalColumns() : (): number => Infinity;
  return new ProgramMarks(new PrettyFormatter({ ...style, columns, rotateBytes }), config, query);
}
