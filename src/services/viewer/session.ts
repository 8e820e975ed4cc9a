import { monotonicMs } from "../../sys/clock.ts";
import type { Frame, Place, Reply, Request, RowWindow, View } from "./messages.ts";
import { detailsOf, findRow, rowsAround } from "./rows.ts";
import { Search } from "./search.ts";
import type { Catalog } from "./sources/catalog.ts";
import { summarize } from "./summary.ts";

/** How long a search may keep the sources and other pages waiting. */
const SLICE_MS = 25;
/** How often the page hears of new entries, and of new counts. */
const FRAME_MS = 100;
const SUMMARY_MS = 500;
/** A search that takes longer than this shows its progress. */
const QUIET_SEARCH_MS = 300;

/** One page's search and place. The page is sent only the rows around that place, however many there are. */
export class Session {
  search: Search | undefined;
  readonly #catalog: Catalog;
  readonly #send: (reply: Reply) => void;
  #view: View | undefined;
  #place: Place = { at: "start" };
  #serial = 0;
  #foundId: number | null = null;
  #isPlaced = false;
  /** Where the search stops during a pause. */
  #pausedAtId: number | undefined;
  #isDrawing = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #quietUntilMs = 0;
  #summaryDueMs = 0;
  /** What the page has, in forms that can be compared. */
  readonly #sent = { sources: "", frame: "", summary: "" };

  constructor(catalog: Catalog, send: (reply: Reply) => void) {
    this.#catalog = catalog;
    this.#send = send;
    this.#schedule(0);
  }

  handle(request: Request): void {
    if (request.type === "drawn") this.#isDrawing = false;
    else if (request.type === "details") this.#sendDetails(request.id);
    else {
      if (JSON.stringify(request.view) !== JSON.stringify(this.#view)) this.#changeView(request.view);
      [this.#place, this.#serial, this.#isPlaced] = [request.place, request.serial, false];
      this.#sent.frame = "";
    }
    if (this.#sent.frame === "") this.#schedule(0);
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #changeView(view: View): void {
    const isSameSource = view.source === this.#view?.source;
    if (!isSameSource || JSON.stringify(view.filter) !== JSON.stringify(this.#view?.filter)) {
      this.search = undefined;
    }
    if (!view.paused || !isSameSource) this.#pausedAtId = undefined;
    this.#view = view;
    this.#sent.summary = "";
  }

  #sendDetails(id: number): void {
    // Even a slice of no time lets go of the entries that have been dropped.
    this.search?.advance(0, 0);
    const details = this.search && detailsOf(this.search, id);
    if (details !== undefined) this.#send(details);
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#schedule(this.#work() ? FRAME_MS : 0), delayMs);
  }

  /** Returns whether the search is up to date. */
  #work(): boolean {
    const sources = this.#catalog.list();
    if (this.#isNews("sources", sources)) this.#send({ type: "sources", ...sources });
    const view = this.#view;
    if (view === undefined) return true;
    const store = this.#catalog.open(view.source);
    if (this.search?.store !== store) {
      this.search = new Search(store, view.filter);
      this.#quietUntilMs = monotonicMs() + QUIET_SEARCH_MS;
      this.#sent.frame = this.#sent.summary = "";
    }
    if (view.paused) this.#pausedAtId ??= store.endId;
    const endId = Math.max(Math.min(this.#pausedAtId ?? Infinity, store.endId), store.firstId);
    const isDone = this.search.advance(endId, SLICE_MS);
    if (!this.#isDrawing && (isDone || monotonicMs() >= this.#quietUntilMs)) {
      this.#sendFrame(this.search, view.find, endId);
    }
    return isDone;
  }

  #isNews(part: "sources" | "frame" | "summary", value: unknown): boolean {
    const before = this.#sent[part];
    this.#sent[part] = JSON.stringify(value);
    return this.#sent[part] !== before;
  }

  #sendFrame(search: Search, find: string, endId: number): void {
    const { store, matches } = search;
    const isDone = search.endId >= endId;
    const isSummaryDue = isDone && (this.#sent.summary === "" || monotonicMs() >= this.#summaryDueMs);
    const hasSummary = isSummaryDue && this.#isNews("summary", search.endId + store.firstId);
    if (!this.#isNews("frame", [store.state, store.endId, search.endId]) && !hasSummary) return;
    const frame: Frame = {
      type: "frame",
      state: store.state,
      held: store.endId - store.firstId,
      dropped: store.firstId,
      waiting: store.endId - endId,
      progress: isDone ? 1 : (search.endId - store.firstId) / (endId - store.firstId),
      matches,
      problem: search.query.problem,
    };
    if (this.#hasReachedPlace(search, isDone)) frame.window = this.#window(search);
    if (hasSummary) {
      frame.summary = summarize(search, find);
      this.#summaryDueMs = monotonicMs() + SUMMARY_MS;
    }
    this.#isDrawing = true;
    this.#quietUntilMs = monotonicMs() + FRAME_MS;
    this.#send(frame);
  }

  #hasReachedPlace({ store, endId }: Search, isDone: boolean): boolean {
    const place = this.#place;
    if (place.at === "entry") return place.id < endId || (isDone && store.state.phase !== "reading");
    return isDone || place.at === "start";
  }

  /** A place is looked for once. From then on the window stays with that entry, unless it is at either end. */
  #window(search: Search): RowWindow {
    let index = findRow(search, this.#place);
    if (!this.#isPlaced) {
      this.#isPlaced = true;
      this.#foundId = index < 0 ? null : search.rowId(index);
      const { at } = this.#place;
      const id = this.#foundId ?? ("id" in this.#place ? this.#place.id : 0);
      if (at !== "start" && at !== "end" && at !== "entry") this.#place = { at: "entry", id };
      index = findRow(search, this.#place);
    }
    return { ...rowsAround(search, index), serial: this.#serial, foundId: this.#foundId };
  }
}
