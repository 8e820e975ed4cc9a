import type { VNode } from "preact";
import { isFiltering } from "./address.ts";
import { Button, classes, Icon, type Props } from "./controls.tsx";
import { DetailsPane } from "./details_pane.tsx";
import { Dialogs } from "./dialogs.tsx";
import { FilterBar } from "./filter_bar.tsx";
import { count, counted } from "./format.ts";
import { LogList } from "./log_list.tsx";
import { QueryBox } from "./query_box.tsx";
import { Sidebar } from "./sidebar.tsx";
import { Timeline } from "./timeline.tsx";

function Header({ viewer }: Props): VNode {
  const { paused, following, isGrowing, panels } = viewer;
  return (
    <header>
      <div class="brand">
        <img src="icon.svg" alt="" />
        <h1>dlogview</h1>
        <Button
          icon="sidebar"
          label="Sidebar"
          onClick={() => viewer.setPanels({ sidebarFlipped: !panels.sidebarFlipped })}
        />
      </div>
      <QueryBox viewer={viewer} />
      <div class="actions">
        {isGrowing && (
          <>
            <Button
              icon={paused ? "play" : "pause"}
              label={paused ? "Resume" : "Pause"}
              shortcut="Space"
              kind={paused ? "pause held" : "pause"}
              onClick={() => viewer.togglePause()}
            >
              {paused ? "Resume" : "Pause"}
            </Button>
            <Button
              icon="follow"
              label="Follow"
              shortcut="f"
              pressed={following}
              onClick={() => viewer.setFollowing(!following)}
            >
              Follow
            </Button>
            <Button
              icon="clear"
              label="Hide what has come so far"
              shortcut="l"
              kind="optional"
              onClick={() => viewer.clear()}
            />
            <hr />
          </>
        )}
        <Button
          icon="export"
          label="Export"
          shortcut="x"
          onClick={() => viewer.setPanels({ dialog: "export" })}
        />
        <Button
          icon="theme"
          label="Light or dark"
          shortcut="d"
          kind="optional"
          onClick={() => viewer.toggleTheme()}
        />
        <Button icon="help" label="Help" shortcut="?" onClick={() => viewer.setPanels({ dialog: "help" })} />
      </div>
    </header>
  );
}

const PHASES = {
  reading: "Reading",
  live: "Live",
  ended: "Whole",
  waiting: "Waiting",
  failed: "Stopped",
} as const;

function StatusBar({ viewer }: Props): VNode {
  const { frame, summary, paused, source } = viewer;
  if (frame === undefined) return <footer />;
  const { state: { phase }, held, matches, dropped, waiting, progress } = frame;
  const all = counted(held - waiting, "entry", "entries");
  return (
    <footer>
      <span class={classes("phase", paused ? "paused" : phase)}>
        {paused ? "Paused" : phase === "ended" ? source?.name : PHASES[phase]}
      </span>
      <span class="total">{isFiltering(viewer.filter) ? `${count(matches)} of ${all}` : all}</span>
      {waiting > 0 && <span>{count(waiting)} new</span>}
      {progress < 1 && <span>Searching, {Math.floor(progress * 100)}%</span>}
      {summary !== undefined && summary.losses > 0 && (
        <button
          type="button"
          class="warning"
          onClick={() => viewer.setFilter({ query: "is:notice" })}
        >
          <Icon name="warning" />
          {counted(summary.losses, "loss", "losses")}
        </button>
      )}
      {dropped > 0 && <span class="warning">The oldest {count(dropped)} were dropped</span>}
      <span class="hints">
        <kbd>/</kbd> query <kbd>e</kbd> next error <kbd>c</kbd> context <kbd>?</kbd> all keys
      </span>
    </footer>
  );
}

/** Says why the rows on the screen are not the whole story. With no rows, the list says it instead. */
function Banner({ viewer }: Props): VNode | null {
  const { phase, reason } = viewer.frame?.state ?? {};
  const text = viewer.connection.isLost
    ? "dlogview is not answering. If it has ended, start it again and open its new URL."
    : reason && viewer.frame!.held > 0 && (phase === "waiting" ? `Waiting to reconnect: ${reason}` : reason);
  return text
    ? (
      <div class="banner" role="alert">
        <Icon name="warning" />
        {text}
      </div>
    )
    : null;
}

export function App({ viewer }: Props): VNode {
  const { panels, source } = viewer;
  document.title = source === undefined ? "dlogview" : `${source.name} · dlogview`;
  return (
    <div class={classes("app", panels.sidebarFlipped && "flipped")}>
      <Header viewer={viewer} />
      <Sidebar viewer={viewer} />
      <main>
        <FilterBar viewer={viewer} />
        <Timeline viewer={viewer} />
        <Banner viewer={viewer} />
        <div class="panes">
          <LogList viewer={viewer} />
          {panels.details && <DetailsPane viewer={viewer} />}
        </div>
      </main>
      <StatusBar viewer={viewer} />
      <Dialogs viewer={viewer} />
      {panels.dropping && <div class="drop-target">Drop a saved log to open it</div>}
      <div class="toast" role="status">{panels.toast}</div>
    </div>
  );
}
