import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Facet } from "../messages.ts";
import { MAX_TYPED_CHARACTERS } from "./address.ts";
import { Button, classes, Icon, keepFocus, percent, type Props } from "./controls.tsx";
import { count, hueOf, shortCount, shortName, visible } from "./format.ts";
import { chooseFile } from "./keys.ts";

const TITLES: Readonly<Record<Facet, string>> = { buffer: "Buffers", program: "Programs", tag: "Tags" };
/** How many names a list has until it is opened. */
const SHORT_LIST: Readonly<Record<Facet, number>> = { buffer: 8, program: 7, tag: 14 };

const NAME_CHARACTERS = 21;

interface ItemProps {
  name: string;
  isFirst: boolean;
  isChosen: boolean;
  kind?: string | false;
  choose(event: MouseEvent): void;
  /** The second action, which is also the key `-`. */
  remove?: { label: string; run(): void };
  children: ComponentChildren;
}

/** Tab stops at the first item of each list, and the arrows reach the others. */
function Item({ name, isFirst, isChosen, kind, choose, remove, children }: ItemProps): VNode {
  return (
    <li class={classes(kind)}>
      <button
        type="button"
        class="item"
        title={name}
        tabIndex={isFirst ? 0 : -1}
        aria-pressed={isChosen}
        onMouseDown={keepFocus}
        onClick={choose}
        onKeyDown={({ key }) => (key === "-" || key === "Delete") && remove?.run()}
      >
        {children}
      </button>
      {remove && (
        <button
          type="button"
          class="remove"
          tabIndex={-1}
          title={remove.label}
          aria-label={`${remove.label} ${name}`}
          onMouseDown={keepFocus}
          onClick={remove.run}
        >
          <Icon name="minus" />
        </button>
      )}
    </li>
  );
}

function Sources({ viewer }: Props): VNode {
  return (
    <section aria-label="Sources">
      <h2>
        Sources <Button icon="plus" label="Open a file" shortcut="o" onClick={chooseFile} />
      </h2>
      <ul>
        {viewer.sources.map(({ key, kind, name, note }, index) => (
          <Item
            key={key}
            name={`${name} ${note}`}
            isFirst={index === 0}
            isChosen={key === viewer.address.source}
            choose={() => viewer.chooseSource(key)}
          >
            <Icon name={kind} />
            <span class="name">{visible(name)}</span>
            <span class="note">{visible(note)}</span>
          </Item>
        ))}
      </ul>
      {viewer.deviceHelp && <p>{viewer.deviceHelp}</p>}
    </section>
  );
}

function SavedQueries({ viewer }: Props): VNode | null {
  if (viewer.savedQueries.length === 0) return null;
  return (
    <section aria-label="Saved queries">
      <h2>Saved queries</h2>
      <ul>
        {viewer.savedQueries.map((query, index) => {
          const isChosen = query === viewer.filter.query.trim();
          return (
            <Item
              key={query}
              name={query}
              isFirst={index === 0}
              isChosen={isChosen}
              choose={() => viewer.setFilter({ query: isChosen ? "" : query })}
              remove={{ label: "Forget", run: () => viewer.toggleSaved(query) }}
            >
              <Icon name="star" />
              <code class="name">{query}</code>
            </Item>
          );
        })}
      </ul>
    </section>
  );
}

/** Keeps the order while the pointer is over the list, so that a name does not move away from under a click. */
function useSteadyOrder(values: [name: string, count: number][]): [name: string, count: number][] {
  const ranks = useRef(new Map<string, number>());
  const rankOf = (name: string): number => ranks.current.get(name) ?? ranks.current.size;
  const isHovered = document.querySelector(".facet:hover") !== null;
  const ordered = isHovered ? values.toSorted(([first], [second]) => rankOf(first) - rankOf(second)) : values;
  ranks.current = new Map(ordered.map(([name], index) => [name, index]));
  return ordered;
}

function FacetList({ viewer, facet }: Props & { facet: Facet }): VNode | null {
  const [isLong, setLong] = useState(false);
  const { distinct = 0, values: byCount = [] } = viewer.summary?.facets[facet] ?? {};
  const values = useSteadyOrder(byCount);
  const [only, not] = [viewer.filter.only[facet], viewer.filter.not[facet]];
  const shown = values.filter(([name], index) => isLong || index < SHORT_LIST[facet] || only.includes(name));
  if (distinct === 0) return null;
  return (
    <section class="facet" aria-label={TITLES[facet]}>
      <h2>
        {TITLES[facet]} <span>{count(distinct)}</span>
      </h2>
      <ul>
        {shown.map(([name, entries], index) => (
          <Item
            key={name}
            name={name}
            isFirst={index === 0}
            isChosen={only.includes(name)}
            kind={not.includes(name) && "excluded"}
            choose={({ altKey }) =>
              viewer.toggleFacet(facet, name, altKey || not.includes(name) ? "not" : "only")}
            remove={{ label: "Exclude", run: () => viewer.toggleFacet(facet, name, "not") }}
          >
            {facet === "tag" && <i class={`dot ${hueOf(name)}`} />}
            <span class="name">{visible(facet === "program" ? shortName(name, NAME_CHARACTERS) : name)}</span>
            <span class="count">{shortCount(entries)}</span>
            <i class="share">
              <i style={{ width: percent(entries / (byCount[0]![1] || 1)) }} />
            </i>
          </Item>
        ))}
      </ul>
      {values.length > SHORT_LIST[facet] && (
        <button
          type="button"
          class="item more"
          onMouseDown={keepFocus}
          onClick={() => setLong(!isLong)}
        >
          {isLong ? "Show fewer" : `Show ${count(values.length - shown.length)} more`}
        </button>
      )}
    </section>
  );
}

function moveFocus(event: KeyboardEvent): void {
  const step = event.key === "ArrowDown" ? 1 : event.key === "ArrowUp" ? -1 : 0;
  if (step === 0) return;
  event.preventDefault();
  const stops = [...document.querySelectorAll<HTMLElement>(".sidebar .item, .sidebar .find")];
  stops[stops.indexOf(event.target as HTMLElement) + step]?.focus();
}

export function Sidebar({ viewer }: Props): VNode {
  return (
    <>
      <div class="scrim" onClick={() => viewer.setPanels({ sidebarFlipped: false })} />
      <nav class="sidebar" onKeyDown={moveFocus}>
        <Sources viewer={viewer} />
        <SavedQueries viewer={viewer} />
        <input
          class="find"
          aria-label="Find a program or tag"
          placeholder="Find a program or tag"
          spellcheck={false}
          maxLength={MAX_TYPED_CHARACTERS}
          value={viewer.find}
          onInput={({ currentTarget }) => viewer.setFind(currentTarget.value)}
        />
        <FacetList viewer={viewer} facet="buffer" />
        <FacetList viewer={viewer} facet="program" />
        <FacetList viewer={viewer} facet="tag" />
        <input
          type="file"
          hidden
          multiple
          onChange={({ currentTarget }) => {
            viewer.openFiles([...currentTarget.files ?? []]);
            currentTarget.value = "";
          }}
        />
      </nav>
    </>
  );
}
