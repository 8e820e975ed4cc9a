import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { LAYOUT_NAMES } from "../../../model/layout_names.ts";
import { MAX_ENTRIES, MAX_TEXT_BYTES } from "../messages.ts";
import { Button, type Props } from "./controls.tsx";
import { count, counted } from "./format.ts";
import { SHORTCUTS } from "./keys.ts";

const KEY_NAMES: Readonly<Record<string, string>> = {
  ArrowDown: "↓",
  ArrowUp: "↑",
  ArrowLeft: "←",
  ArrowRight: "→",
  PageDown: "PgDn",
  PageUp: "PgUp",
  Escape: "Esc",
  " ": "Space",
};
const EXAMPLES = [
  ["timeout", "anywhere; a capital makes case count"],
  ['tag:wifi tag:dhcp -"scan done"', "either tag, without that text"],
  ["tag=:net message~:eth\\d", "exactly, and a regular expression"],
  ["process:player & (level:error | is:crash)", "and, or"],
  ["pid:412 age:5m", "one process, lately"],
] as const;
/** The layouts to offer first. */
const FAVOURITES: Readonly<Record<string, string>> = {
  threadtime: "One line for each, with times and ids",
  json: "Every field, and reads back exactly",
};

function Dialog({ viewer, title, children }: Props & { title: string; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current!.showModal(), []);
  return (
    <dialog
      ref={dialog}
      aria-label={title}
      onClose={() => viewer.setPanels({ dialog: null })}
      onClick={({ target }) =>
        (target === dialog.current || (target as Element).closest("a")) && dialog.current!.close()}
    >
      <div>
        <div class="title">
          <h2>{title}</h2>
          <Button icon="close" label="Close" shortcut="Esc" onClick={() => dialog.current!.close()} />
        </div>
        {children}
      </div>
    </dialog>
  );
}

function Help({ viewer }: Props): VNode {
  return (
    <Dialog viewer={viewer} title="Keys and queries">
      <div class="help" tabIndex={-1} autofocus>
        {Object.entries(SHORTCUTS).map(([group, shortcuts]) => (
          <section key={group}>
            <h3>{group}</h3>
            {shortcuts.map(([keys, help]) => (
              <p key={help}>
                <span>{help}</span>
                {(keys.length > 4 ? [`${keys[0]}–${keys.at(-1)}`] : keys).map((key) => (
                  <kbd key={key}>{KEY_NAMES[key] ?? key}</kbd>
                ))}
              </p>
            ))}
          </section>
        ))}
        <section class="examples">
          <h3>Queries</h3>
          {EXAMPLES.map(([query, help]) => (
            <p key={query}>
              <code>{query}</code>
              <span>{help}</span>
            </p>
          ))}
        </section>
      </div>
      <small>
        dlogview holds the newest {count(MAX_ENTRIES)} entries of a source, or {MAX_TEXT_BYTES / 2 ** 20}{" "}
        MiB of text.
      </small>
    </Dialog>
  );
}

function Export({ viewer }: Props): VNode {
  const { matches = 0, held = 0, waiting = 0 } = viewer.frame ?? {};
  const link = (layout: string): string =>
    `export?${new URLSearchParams({ session: viewer.connection.session, layout })}`;
  return (
    <Dialog
      viewer={viewer}
      title={`Export ${counted(viewer.filter.context ? held - waiting : matches, "entry", "entries")}`}
    >
      <div class="layouts">
        {Object.entries(FAVOURITES).map(([layout, help], index) => (
          <a key={layout} class="favourite" href={link(layout)} download autofocus={index === 0}>
            <code>{layout}</code> <span>{help}</span>
          </a>
        ))}
        {LAYOUT_NAMES.filter((layout) => !(layout in FAVOURITES)).map((layout) => (
          <a key={layout} href={link(layout)} download>
            <code>{layout}</code>
          </a>
        ))}
      </div>
    </Dialog>
  );
}

export function Dialogs({ viewer }: Props): VNode | null {
  const { dialog } = viewer.panels;
  return dialog === null ? null : dialog === "help" ? <Help viewer={viewer} /> : <Export viewer={viewer} />;
}
