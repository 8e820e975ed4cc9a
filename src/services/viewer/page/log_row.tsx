import type { ComponentChild, VNode } from "preact";
import type { Range, Row } from "../messages.ts";
import { isStackFrame } from "../stack_frames.ts";
import { classes, Icon, keepFocus, type Props } from "./controls.tsx";
import { counted, dateOf, hueOf, shortName, timeOf, visible } from "./format.ts";

/** A folded message shows at most this many of its lines that are not frames. */
const MAX_FOLDED_LINES = 6;
/** The width of the programs' column. */
const NAME_CHARACTERS = 15;

interface Line {
  text: string;
  /** Where it starts in the message. */
  start: number;
  isFrame: boolean;
}

/** `ranges` count from `offset` characters before the text. */
function marked(text: string, ranges: readonly Range[], offset = 0): ComponentChild[] {
  const parts: ComponentChild[] = [];
  let done = 0;
  for (const range of ranges) {
    const [start, end] = [Math.max(range[0] - offset, done), Math.min(range[1] - offset, text.length)];
    if (start >= end) continue;
    parts.push(visible(text.slice(done, start)), <mark>{visible(text.slice(start, end))}</mark>);
    done = end;
  }
  return [...parts, visible(text.slice(done))];
}

function linesOf(message: string): Line[] {
  let start = 0;
  return message.split("\n").map((text, index) => {
    const line = { text: text.replace(/\r$/, ""), start, isFrame: index > 0 && isStackFrame(text) };
    start += text.length + 1;
    return line;
  });
}

function Message({ viewer, row }: Props & { row: Row }): VNode {
  const { id, message, marks, isCut } = row;
  const lines = linesOf(message);
  const hasMark = ({ text, start }: Line): boolean =>
    marks.message.some(([at]) => at >= start && at < start + text.length);
  const kept = lines.filter((line) => !line.isFrame || hasMark(line))
    .filter((line, index) => index < MAX_FOLDED_LINES || hasMark(line)).slice(0, 2 * MAX_FOLDED_LINES);
  const hidden = lines.filter((line) => !kept.includes(line));
  const isOpen = viewer.unfolded.has(id);
  const toggle = (event: MouseEvent): void => {
    event.stopPropagation();
    viewer.setFolded(id, isOpen);
  };
  return (
    <div class="message">
      {(isOpen ? lines : kept).map(({ text, start, isFrame }, index) => (
        <div key={start} class={classes("line", isFrame && "frame")}>
          <span>{marked(text, marks.message, start)}</span>
          {index === 0 && hidden.length > 0 && (
            <button
              type="button"
              class="fold"
              tabIndex={-1}
              aria-expanded={isOpen}
              onMouseDown={keepFocus}
              onClick={toggle}
            >
              <Icon name={isOpen ? "down" : "right"} />
              {counted(
                hidden.length,
                hidden.every(({ isFrame }) => isFrame)
                  ? "frame"
                  : "more line",
              )}
            </button>
          )}
        </div>
      ))}
      {isCut && (isOpen || hidden.length === 0) && <div class="line frame">… the details have the rest</div>}
    </div>
  );
}

/** What repeats the row above is drawn faintly, so that a change of sender stands out. */
export function LogRow(
  { viewer, row, above, isSelected }: Props & { row: Row; above: Row | undefined; isSelected: boolean },
): VNode {
  const { id, timeMs, clock, priority, pid, tid, process, tag, marks } = row;
  const isSameProcess = above?.pid === pid && !above.isLoss;
  const name = shortName(process, NAME_CHARACTERS);
  const select = (): void => {
    // A drag that selects text is no click on the row.
    if (getSelection()?.isCollapsed === false) return;
    viewer.panels.details = !(isSelected && viewer.panels.details);
    viewer.select(id);
  };
  return (
    <div
      id={`row-${id}`}
      data-id={id}
      role="option"
      aria-selected={isSelected}
      class={classes(
        "row",
        `p${priority}`,
        row.isLoss && "loss",
        viewer.filter.context && (row.isMatch ? "match" : "around"),
      )}
      onClick={select}
    >
      <time>
        <span class="date">{`${dateOf(timeMs, clock)} `}</span>
        {timeOf(timeMs, clock)}
      </time>
      {row.isLoss
        ? (
          <div class="message">
            <Icon name="warning" /> {visible(row.message)}
          </div>
        )
        : (
          <>
            <span
              class={classes("pid", isSameProcess && "same")}
              title={tid < 0 ? undefined : `thread ${tid}`}
            >
              {pid < 0 ? "" : pid}
            </span>
            <span
              class={classes("process", isSameProcess && "same")}
              title={process}
              data-pid={pid < 0 ? "" : pid}
            >
              {marked(name, marks.process.length > 0 ? [[0, name.length]] : [])}
            </span>
            <span class={classes("tag", hueOf(tag))} title={tag}>{marked(tag, marks.tag)}</span>
            <b class="badge">{priority}</b>
            <Message viewer={viewer} row={row} />
          </>
        )}
    </div>
  );
}
