import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { parseExpression, QuerySyntaxError } from "../../../query/language/parse.ts";
import type { QueryProblem } from "../messages.ts";
import { MAX_TYPED_CHARACTERS } from "./address.ts";
import { suggest, type Suggestion } from "./completion.ts";
import { Button, classes, Icon, keepFocus, type Props } from "./controls.tsx";
import { visible } from "./format.ts";
import { focusOn } from "./keys.ts";

/** Only for colour: the parser alone says what a query means. */
const TOKEN = /("(?:\\.|[^"])*"?)|((?<=^|[\s(&|-])[a-z]+[=~]?:(?!:|\/\/))|([()&|]|(?<=^|[\s(&|])-)|[^]/gi;

function problemOf(text: string): QueryProblem | null {
  try {
    // Only the server knows the users, and it reports a name that is none.
    parseExpression(text, () => 0);
    return null;
  } catch (error) {
    if (error instanceof QuerySyntaxError) return error;
    throw error;
  }
}

/** The query in colour, under the input's transparent text. */
function Colors({ text, problem }: { text: string; problem: QueryProblem | null }): VNode {
  const tokens = [...`${text} `.matchAll(TOKEN)].map(
    ({ 0: token, 1: string, 2: key, 3: operator, index }) => {
      const isFaulty = problem !== null && index + token.length > problem.start &&
        index < Math.max(problem.end, problem.start + 1);
      const kind = classes(string && "string", key && "key", operator && "operator", isFaulty && "faulty");
      return kind === "" ? token : <span key={index} class={kind}>{token}</span>;
    },
  );
  return <div class="colors" aria-hidden="true">{tokens}</div>;
}

export function QueryBox({ viewer }: Props): VNode {
  const { query } = viewer.filter;
  const input = useRef<HTMLInputElement>(null);
  // What has been typed but does not parse. The rows stay those of the last query that did.
  const [draft, setDraft] = useState<{ text: string; over: string }>();
  const [caret, setCaret] = useState<number>();
  const [active, setActive] = useState(-1);
  const text = draft?.over === query ? draft.text : query;
  const problem = problemOf(text) ?? (viewer.isBusy ? null : viewer.frame?.problem ?? null);
  const vocabulary = { tags: viewer.seen.tag, programs: viewer.seen.program, saved: viewer.savedQueries };
  const suggestions = caret === undefined ? [] : suggest(text, caret, vocabulary);

  const alignColors = (): void =>
    input.current?.previousElementSibling?.scrollTo(input.current.scrollLeft, 0);
  useLayoutEffect(alignColors);

  const type = (typed: string, at: number | undefined): void => {
    const isValid = problemOf(typed) === null;
    setDraft(isValid ? undefined : { text: typed, over: query });
    setCaret(at);
    setActive(-1);
    if (isValid && typed !== query) viewer.setFilter({ query: typed }, query === "" || typed === "");
  };
  const take = ({ kind, text, caret }: Suggestion): void => {
    input.current!.value = text;
    input.current!.setSelectionRange(caret, caret);
    type(text, kind === "saved" ? undefined : caret);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key } = event;
    const count = suggestions.length;
    const chosen =
      suggestions[key === "Tab" && !event.shiftKey && text !== "" ? Math.max(active, 0) : active];
    if (event.isComposing) return;
    if (key === "s" && (event.ctrlKey || event.metaKey)) viewer.toggleSaved(problem === null ? text : "");
    else if (key === "ArrowDown" && count > 0) setActive((active + 1) % count);
    else if (key === "ArrowUp" && count > 0) setActive((Math.max(active, 0) + count - 1) % count);
    else if ((key === "Enter" || key === "Tab") && chosen !== undefined) take(chosen);
    else if ((key === "Enter" || key === "ArrowDown") && problem === null) focusOn(".rows");
    else return;
    event.preventDefault();
  };

  const isSaved = viewer.savedQueries.includes(text.trim());
  // A value that is still to be chosen from the list is no mistake yet.
  const shownProblem = suggestions.length > 0 && caret === text.length && text.endsWith(":") ? null : problem;
  return (
    <div class={classes("query", shownProblem !== null && "invalid")}>
      <Icon name="search" />
      <div class="field">
        <Colors text={text} problem={shownProblem} />
        <input
          ref={input}
          role="combobox"
          aria-label="Query"
          aria-controls="suggestions"
          aria-expanded={suggestions.length > 0}
          aria-activedescendant={active < 0 ? undefined : `suggestion-${active}`}
          aria-invalid={problem !== null}
          placeholder="Search, or filter: tag:wifi level:warn -message:scan"
          spellcheck={false}
          autocomplete="off"
          maxLength={MAX_TYPED_CHARACTERS}
          value={text}
          onInput={({ currentTarget }) => type(currentTarget.value, currentTarget.selectionStart ?? 0)}
          onKeyDown={onKeyDown}
          onScroll={alignColors}
          onFocus={() => setCaret(text === "" ? 0 : undefined)}
          onBlur={() => setCaret(undefined)}
        />
      </div>
      {text !== "" && (
        <>
          <Button icon="close" label="Clear the query" onClick={() => type("", undefined)} />
          <Button
            icon="star"
            label="Save the query"
            shortcut="Ctrl+S"
            pressed={isSaved}
            disabled={problem !== null}
            onClick={() => viewer.toggleSaved(text)}
          />
        </>
      )}
      {(shownProblem !== null || suggestions.length > 0) && (
        <div class="popup">
          {shownProblem !== null && <p class="problem" role="alert">{shownProblem.reason}</p>}
          <ul id="suggestions" role="listbox" aria-label="Suggestions">
            {suggestions.map((suggestion, index) => (
              <li
                key={`${suggestion.kind} ${suggestion.label}`}
                id={`suggestion-${index}`}
                role="option"
                aria-selected={index === active}
                onMouseDown={keepFocus}
                onClick={() => take(suggestion)}
              >
                {suggestion.kind === "saved" && <Icon name="star" />}
                <code class={suggestion.kind}>{visible(suggestion.label)}</code>
                <span>{suggestion.help}</span>
                {index === Math.max(active, 0) && text !== "" && <kbd>Tab</kbd>}
              </li>
            ))}
          </ul>
        </div>
      )}
    </div>
  );
}
