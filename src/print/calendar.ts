import { utcOffsetSeconds } from "../sys/time_zone.ts";
import { Snippet } from "./snippet.ts";

/** The date and zone of a Unix time, worked out once for each second. */
export class Calendar {
  /** `MM-DD HH:MM:SS`, after `YYYY-` if asked for. */
  date: Snippet = new Snippet("");
  /** `+HHMM` */
  zone: Snippet = new Snippet("");
  readonly #utc: boolean;
  readonly #withYear: boolean;
  #seconds = NaN;

  constructor(utc: boolean, withYear: boolean) {
    this.#utc = utc;
    this.#withYear = withYear;
  }

  at(unixSeconds: number): this {
    if (unixSeconds !== this.#seconds) this.#update(unixSeconds);
    return this;
  }

  #update(unixSeconds: number): void {
    const offsetSeconds = this.#utc ? 0 : utcOffsetSeconds(unixSeconds);
    // toJSON gives null where toISOString would throw.
    const iso = new Date((unixSeconds + offsetSeconds) * 1000).toJSON() ?? "0000-00-00T00:00:00.000Z";
    const minutes = Math.trunc(Math.abs(offsetSeconds) / 60);
    const hhmm = String(Math.trunc(minutes / 60) * 100 + minutes % 60).padStart(4, "0");
    this.date = new Snippet(iso.slice(this.#withYear ? 0 : -19, -5).replace("T", " "));
    this.zone = new Snippet((offsetSeconds < 0 ? "-" : "+") + hhmm);
    this.#seconds = unixSeconds;
  }
}
