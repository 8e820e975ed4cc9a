import {
  type Details,
  type Facet,
  FACETS,
  type Filter,
  type Frame,
  perFacet,
  type Place,
  PRIORITY_LETTERS,
  type Reply,
  type Row,
  type RowWindow,
  type SourceInfo,
  type Summary,
} from "../messages.ts";
import { type Address, formatAddress, isFiltering, NO_FILTER, parseAddress } from "./address.ts";
import { Connection } from "./connection.ts";
import { readHash, writeHash } from "./history.ts";
import { type Landing, Scroller } from "./scroller.ts";
import { loadList, storeList, toggled } from "./stored.ts";

const TOAST_MS = 2500;

interface Panels {
  /** Whether the sidebar is the other way than usual: hidden in a wide window, or shown in a narrow one. */
  sidebarFlipped: boolean;
  details: boolean;
  dialog: "help" | "export" | null;
  dropping: boolean;
  toast: string;
}

/** The page's state, and everything that the user can do to it. Components only draw it. */
export class Viewer {
  address: Address = parseAddress(location.hash);
  sources: SourceInfo[] = [];
  deviceHelp = "";
  frame: Frame | undefined;
  window: RowWindow | undefined;
  summary: Summary | undefined;
  details: Details | undefined;
  following = false;
  paused = false;
  /** Whether any row has had a program's name, and so there is a column for it. */
  hasNames = false;
  find = "";
  /** The rows whose stack traces are open. */
  readonly unfolded: Set<number> = new Set();
  /** Every name that has been listed, for completion. */
  readonly seen: Record<Facet, Set<string>> = perFacet(() => new Set());
  savedQueries: string[] = loadList("queries");
  panels: Panels = { sidebarFlipped: false, details: false, dialog: null, dropping: false, toast: "" };
  /** The indexes in `rows` of the first and last on the screen, and whether there is nothing to scroll to. */
  onScreen = { first: 0, last: 0, isAll: true };
  readonly scroller: Scroller = new Scroller();
  readonly connection: Connection;
  readonly #render: () => void;
  #serial = 0;
  /** What to do when each request that is under way has been answered. */
  readonly #pending = new Map<number, { place: Place; landing: Landing; selects: boolean }>();
  #toastTimer = 0;

  constructor(render: () => void) {
    this.#render = render;
    this.connection = new Connection((reply) => this.#receive(reply), () => {
      if (this.window !== undefined || this.isBusy) this.#showSamePlace();
      else this.draw();
    });
    document.documentElement.dataset.theme = loadList("theme")[0] ?? "";
  }

  get filter(): Filter {
    return this.address.filter;
  }

  get source(): SourceInfo | undefined {
    return this.sources.find(({ key }) => key === this.address.source);
  }

  get rows(): Row[] {
    return this.window?.rows ?? [];
  }

  get selectedRow(): Row | undefined {
    const id = this.address.selectedId ?? -1;
    return this.rows.find((row) => row.id <= id && id <= row.lastId);
  }

  /** Whether more entries may come. */
  get isGrowing(): boolean {
    return this.frame?.state.phase !== "ended" && this.frame?.state.phase !== "failed";
  }

  get isBusy(): boolean {
    return this.#pending.size > 0;
  }

  /** Draws the page, and keeps what is on the screen in its place unless `landing` says otherwise. */
  draw(landing?: Landing, id?: number): void {
    const anchor = this.scroller.anchor();
    this.#render();
    if (this.following) this.scroller.land({ fraction: 1 }, Infinity);
    else if (landing !== undefined && id !== undefined) this.scroller.land(landing, id);
    else if (anchor !== undefined) this.scroller.land(anchor, anchor.id);
    this.#measure();
  }

  /** Draws after a change in the size of the list or its rows. A selected row that was on the screen stays there. */
  reflow(): void {
    const { rows, selectedRow, onScreen: { first, last } } = this;
    const wasOnScreen = selectedRow !== undefined && rows.slice(first, last + 1).includes(selectedRow);
    this.draw("reveal", wasOnScreen ? selectedRow.id : undefined);
  }

  /** Takes the view from the URL. */
  restore(): void {
    const address = parseAddress(readHash());
    address.source ||= this.sources[0]?.key ?? "";
    const isSameSource = this.window !== undefined && address.source === this.address.source;
    if (!isSameSource) this.#forgetSource();
    this.address = address;
    const id = address.selectedId;
    if (id !== null) this.goTo({ at: "entry", id }, { fraction: 0.4 }, true);
    else if (isSameSource) this.#showSamePlace();
    else this.#showFirst();
  }

  chooseSource(source: string, isStep = true): void {
    if (source === this.address.source) return;
    this.#forgetSource();
    this.#setAddress(
      { source, filter: { ...NO_FILTER, query: this.filter.query }, selectedId: null },
      isStep,
    );
    this.#showFirst();
  }

  async openFiles(files: readonly File[]): Promise<void> {
    for (const file of files) {
      const key = crypto.randomUUID().slice(0, 8);
      this.chooseSource(`dropped-${key}`);
      // The server says what is wrong with a file as the state of its source.
      await fetch(`file?${new URLSearchParams({ key, name: file.name })}`, { method: "POST", body: file })
        .catch(() =>
          this.sources.some((source) => source.key.endsWith(key)) || this.toast("Cannot read that file")
        );
    }
  }

  /** `isStep` is false for a change that the browser's Back should pass over, such as one letter of a query. */
  setFilter(change: Partial<Filter>, isStep = true): void {
    this.#setAddress({ filter: { ...this.filter, context: false, ...change } }, isStep);
    this.#showSamePlace();
  }

  toggleFacet(facet: Facet, name: string, list: "only" | "not"): void {
    const other = list === "only" ? "not" : "only";
    this.setFilter({
      [list]: { ...this.filter[list], [facet]: toggled(this.filter[list][facet], name) },
      [other]: { ...this.filter[other], [facet]: this.filter[other][facet].filter((item) => item !== name) },
    });
  }

  /** Shows a priority and those above it, or with `isAlone` switches just that one. */
  choosePriority(letter: string, isAlone = false): void {
    const letters = [...PRIORITY_LETTERS];
    const shown = isAlone
      ? toggled([...this.filter.priorities], letter)
      : letters.slice(letters.indexOf(letter));
    const priorities = letters.filter((candidate) => shown.includes(candidate)).join("");
    this.setFilter({ priorities: priorities === this.filter.priorities ? PRIORITY_LETTERS : priorities });
  }

  toggleContext(): void {
    if (!isFiltering(this.filter)) return this.toast("Nothing is filtered out");
    this.setFilter({ context: !this.filter.context });
  }

  /** Hides what has come so far. Nothing is removed from the log. */
  clear(): void {
    const lastMs = this.following ? this.rows.at(-1)?.timeMs ?? -Infinity : -Infinity;
    const sinceMs = Math.max(this.summary?.timeline.endsMs.at(-1) ?? -Infinity, lastMs) + 1;
    if (!Number.isFinite(sinceMs)) return;
    this.following = true;
    this.setFilter({ sinceMs, untilMs: null });
  }

  setFind(find: string): void {
    this.find = find;
    this.#showSamePlace();
  }

  togglePause(): void {
    this.paused = !this.paused;
    this.#showSamePlace();
  }

  setFollowing(following: boolean): void {
    this.following = following;
    if (following) this.paused = false;
    this.#showSamePlace();
  }

  toggleWrap(): void {
    this.#setAddress({ wrap: !this.address.wrap });
    this.reflow();
  }

  toggleTheme(): void {
    const { dataset } = document.documentElement;
    const isDark = dataset.theme
      ? dataset.theme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    dataset.theme = isDark ? "light" : "dark";
    storeList("theme", [dataset.theme]);
  }

  toggleSaved(query: string): void {
    if (query.trim() === "") return;
    // Another tab may have saved one since.
    this.savedQueries = toggled(loadList("queries"), query.trim());
    storeList("queries", this.savedQueries);
    this.draw();
  }

  setFolded(id: number, isFolded: boolean): void {
    if (isFolded) this.unfolded.delete(id);
    else this.unfolded.add(id);
    if (this.following) this.setFollowing(false);
    this.draw();
  }

  setPanels(change: Partial<Panels>): void {
    this.panels = { ...this.panels, ...change };
    this.draw();
  }

  toast(toast: string): void {
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => this.setPanels({ toast: "" }), TOAST_MS);
    this.setPanels({ toast });
  }

  select(id: number | null): void {
    this.#setAddress({ selectedId: id });
    if (id === null) return this.setPanels({ details: false });
    this.connection.send({ type: "details", id });
    if (this.following) this.setFollowing(false);
    this.draw("reveal", id);
  }

  /** Moves the selection by some rows. The first move selects a row that is on the screen. */
  step(count: number): void {
    const { rows, selectedRow } = this;
    const { first, last } = this.scroller.visible();
    const index = selectedRow ? rows.indexOf(selectedRow) + count : count > 0 ? first : last;
    const row = rows[Math.min(Math.max(index, 0), rows.length - 1)];
    if (row !== undefined) this.select(row.id);
  }

  /** Goes to the next or previous error or match, from the selected row or else from the edge of the screen. */
  seek(at: "error" | "match", direction: 1 | -1): void {
    const { first, last } = this.scroller.visible();
    const edge = this.rows[direction === 1 ? first : last];
    if (edge === undefined) return;
    this.goTo({ at, id: this.selectedRow?.id ?? edge.id - direction, direction }, "reveal", true);
  }

  goTo(place: Place, landing: Landing, selects = false): void {
    this.following = false;
    this.#request(place, landing, selects);
  }

  /** Called when the user has scrolled. It fetches more rows before those at hand run out. */
  scrolled(direction: number): void {
    if (this.window === undefined) return;
    const { rows, firstIndex, totalRows } = this.window;
    const isAtEnd = this.scroller.isAtBottom() && firstIndex + rows.length === totalRows;
    if (this.following && direction < 0 && !isAtEnd) return this.setFollowing(false);
    if (!this.following && direction > 0 && isAtEnd && this.isGrowing && !this.paused && !this.selectedRow) {
      return this.setFollowing(true);
    }
    if (!this.following && !this.isBusy && this.scroller.needsRows(this.window)) this.#showAround();
    else this.#measure();
  }

  /** The scroll bar and the timeline show what is on the screen, which is known only once the rows are drawn. */
  #measure(): void {
    const { scroller } = this;
    const onScreen = { ...scroller.visible(), isAll: scroller.isAtTop() && scroller.isAtBottom() };
    if (JSON.stringify(onScreen) === JSON.stringify(this.onScreen)) return;
    this.onScreen = onScreen;
    this.#render();
  }

  #setAddress(change: Partial<Address>, isStep = false): void {
    this.address = { ...this.address, ...change };
    writeHash(formatAddress(this.address), isStep);
  }

  #forgetSource(): void {
    this.frame =
      this.window =
      this.summary =
      this.details =
        undefined;
    this.paused = this.hasNames = false;
    this.#pending.clear();
    this.unfolded.clear();
    for (const facet of FACETS) this.seen[facet].clear();
  }

  /** A file is read from its start, and a running log or an earlier boot from its end. */
  #showFirst(): void {
    this.following = !/^(file|dropped)/.test(this.address.source) || this.source?.name === "stdin";
    this.#request({ at: this.following ? "end" : "start" }, { fraction: 0 });
  }

  /** Shows the view anew, with the selected row, or else the top one, where it is on the screen. */
  #showSamePlace(): void {
    const anchor = this.scroller.anchor(this.selectedRow?.id);
    const { selectedId } = this.address;
    const jump = [...this.#pending.values()].at(-1);
    if (this.following) this.#request({ at: "end" }, "keep");
    else if (jump !== undefined && jump.landing !== "keep" && jump.place.at !== "end") {
      this.#request(jump.place, jump.landing, jump.selects);
    } else if (anchor === undefined) this.#request({ at: "entry", id: selectedId ?? 0 }, { fraction: 0.4 });
    else if (anchor.id === this.selectedRow?.id) this.#request({ at: "entry", id: selectedId! }, anchor);
    else if (this.window?.firstIndex === 0 && this.scroller.isAtTop()) {
      this.#request({ at: "start" }, { fraction: 0 });
    } else this.#request({ at: "entry", id: anchor.id }, anchor);
  }

  #showAround(): void {
    const { first, last } = this.scroller.visible();
    this.#request({ at: "entry", id: this.rows[(first + last) >> 1]!.id }, "keep");
  }

  #request(place: Place, landing: Landing, selects = false): void {
    const { address: { source, filter }, find, paused } = this;
    this.#pending.set(++this.#serial, { place, landing, selects });
    this.connection.send({
      type: "show",
      serial: this.#serial,
      view: { source, filter, find, paused },
      place,
    });
    this.draw();
  }

  #receive(reply: Reply): void {
    if (reply.type === "frame") this.#receiveFrame(reply);
    else if (reply.type === "details") {
      this.details = reply;
      this.draw();
    } else {
      ({ sources: this.sources, deviceHelp: this.deviceHelp } = reply);
      if (this.frame === undefined && !this.isBusy) this.restore();
      else this.draw();
    }
    this.#preferDevice();
  }

  /** A workstation has no log of its own. Until the user has chosen something, a device is shown there instead. */
  #preferDevice(): void {
    const device = this.sources.find(({ kind }) => kind === "device");
    const hasNoLog = this.frame?.state.phase === "waiting" && this.frame.held === 0;
    if (device !== undefined && hasNoLog && location.hash === "") this.chooseSource(device.key, false);
  }

  #receiveFrame(frame: Frame): void {
    // A hidden tab draws nothing, and so is sent nothing.
    requestAnimationFrame(() => this.connection.send({ type: "drawn" }));
    const { window, summary } = frame;
    const request = this.#pending.get(window?.serial ?? 0);
    const isOfOtherSource = this.frame === undefined && window !== undefined && request === undefined;
    if (isOfOtherSource) return;
    this.frame = frame;
    this.summary = summary ?? this.summary;
    this.window = window ?? this.window;
    this.hasNames ||= this.rows.some(({ process }) => process !== "");
    for (const facet of FACETS) {
      for (const [name] of summary?.facets[facet].values ?? []) this.seen[facet].add(name);
    }
    if (window === undefined || request === undefined) return this.draw();

    for (const serial of this.#pending.keys()) if (serial <= window.serial) this.#pending.delete(serial);
    const id = window.foundId;
    const { place, landing, selects } = request;
    if (id === null && "direction" in place) {
      return this.toast(`No ${place.direction === 1 ? "later" : "earlier"} ${place.at}`);
    }
    if (id !== null && selects) this.#setAddress({ selectedId: id });
    const { selectedRow, address: { selectedId } } = this;
    // The chosen line was a frame that now has its whole trace around it.
    if (selectedRow !== undefined && selectedRow.id !== selectedId) this.unfolded.add(selectedRow.id);
    if (selectedId !== null && landing !== "keep") {
      this.connection.send({ type: "details", id: selectedId });
    }
    if (landing === "keep" || id === null) this.draw();
    else this.draw(landing, id);
    this.scrolled(0);
  }
}
