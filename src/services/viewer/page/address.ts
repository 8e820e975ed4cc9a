// The view, as the part of the URL after #.
import { FACETS, type Filter, perFacet, PRIORITY_LETTERS } from "../messages.ts";

export interface Address {
  /** Empty for the first one. */
  source: string;
  filter: Filter;
  wrap: boolean;
  selectedId: number | null;
}

/** A text box takes more than any query may have, so that it can say so, but not enough to stall the page. */
export const MAX_TYPED_CHARACTERS = 5000;

export function parseAddress(hash: string): Address {
  const fields = new URLSearchParams(hash.slice(1));
  const number = (key: string): number | null =>
    /^-?\d{1,15}$/.test(fields.get(key) ?? "") ? +fields.get(key)! : null;
  return {
    source: fields.get("source") ?? "",
    filter: {
      query: fields.get("q")?.slice(0, MAX_TYPED_CHARACTERS) ?? "",
      priorities: fields.get("priorities")?.toUpperCase() ?? PRIORITY_LETTERS,
      only: perFacet((facet) => fields.getAll(facet)),
      not: perFacet((facet) => fields.getAll(`-${facet}`)),
      sinceMs: number("since"),
      untilMs: number("until"),
      context: fields.has("context"),
    },
    wrap: fields.has("wrap"),
    selectedId: number("entry"),
  };
}

export function formatAddress({ source, filter, wrap, selectedId }: Address): string {
  const fields = new URLSearchParams({ source });
  if (filter.query !== "") fields.set("q", filter.query);
  if (filter.priorities !== PRIORITY_LETTERS) fields.set("priorities", filter.priorities);
  for (const facet of FACETS) {
    for (const name of filter.only[facet]) fields.append(facet, name);
    for (const name of filter.not[facet]) fields.append(`-${facet}`, name);
  }
  for (
    const [key, value] of Object.entries({ since: filter.sinceMs, until: filter.untilMs, entry: selectedId })
  ) {
    if (value !== null) fields.set(key, String(value));
  }
  if (filter.context) fields.set("context", "1");
  if (wrap) fields.set("wrap", "1");
  return `#${fields}`;
}

export const NO_FILTER: Filter = parseAddress("").filter;

/** Whether it can hide an entry, context aside. */
export function isFiltering(filter: Filter): boolean {
  return JSON.stringify({ ...filter, query: filter.query.trim(), context: false }) !==
    JSON.stringify(NO_FILTER);
}
