import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Facet } from "../messages.ts";
import { isStackFrame } from "../stack_frames.ts";
import { isFiltering } from "./address.ts";
import { Button, classes, type Props } from "./controls.tsx";
import { hueOf, momentOf, PRIORITY_NAMES, visible } from "./format.ts";
import { layOutJson, splitJson } from "./json_text.ts";
import { copyRow } from "./keys.ts";

/** The fields of the `json` layout, in the order shown. Any other follows under its own name. */
const LABELS: Readonly<Record<string, string>> = {
  tag: "Tag",
  process: "Program",
  pid: "Process",
  tid: "Thread",
  uid: "User",
  buffer: "Buffer",
  priority: "Priority",
  sent_real: "Sent",
  recv_real: "Received",
  sent_mono: "Sent, uptime",
  recv_mono: "Received, uptime",
  lost: "Entries lost",
  cause: "Cause",
};
const FACETS: Readonly<Record<string, Facet>> = { tag: "tag", process: "program", buffer: "buffer" };

function shownValue(key: string, value: string): string {
  if (key === "priority") return PRIORITY_NAMES[value] ?? value;
  if (key === "lost" && value === "0") return "not known";
  if (!/_(real|mono)$/.test(key)) return visible(value);
  const [seconds = "", fraction = ""] = value.replace(/(000){1,2}$/, "").split(".");
  if (key.endsWith("_mono")) return `${seconds}.${fraction} s`;
  return `${new Date(+seconds * 1000).getFullYear()}-${
    momentOf(+seconds * 1000, "wall").slice(0, -3)
  }${fraction}`;
}

function Field({ viewer, name, value }: Props & { name: string; value: string }): VNode {
  const facet = FACETS[name];
  const narrow = (list: "only" | "not"): void => {
    if (facet !== undefined) viewer.toggleFacet(facet, value, list);
    else {viewer.setFilter({
        query: `${viewer.filter.query} ${list === "not" ? "-" : ""}${name}:${value}`.trim(),
      });}
  };
  const label = LABELS[name] ?? name;
  return (
    <div>
      <dt>{label}</dt>
      <dd>{shownValue(name, value)}</dd>
      {(facet !== undefined || /^[ptu]id$/.test(name)) && value !== "" && (
        <dd class="actions">
          <Button icon="plus" label={`Only this ${label.toLowerCase()}`} onClick={() => narrow("only")} />
          <Button icon="minus" label={`Not this ${label.toLowerCase()}`} onClick={() => narrow("not")} />
        </dd>
      )}
    </div>
  );
}

function FullMessage({ message }: { message: string }): VNode {
  const { before, json } = splitJson(message) ?? { before: message };
  return (
    <pre>
      {before !== "" && before.split("\n").map((line, index) => (
        <div key={index} class={classes(isStackFrame(line) && "frame")}>{visible(line)}</div>
      ))}
      {json !== undefined && (
        <div class="json">{layOutJson(json).map(({ kind, text }, index) => <span key={index} class={kind}>{visible(text)}</span>)}</div>
      )}
    </pre>
  );
}

export function DetailsPane({ viewer }: Props): VNode | null {
  const { details, filter } = viewer;
  const message = useMemo(() => details && <FullMessage message={details.message} />, [details]);
  if (details === undefined) return null;
  const { fields } = details;
  const tag = String(fields.tag);
  return (
    <aside class={`details p${fields.priority}`} aria-label="Details">
      <div class="title">
        <b class="badge">{fields.priority}</b>
        <h2 class={hueOf(tag)}>{visible(tag)}</h2>
        {isFiltering(filter) && (
          <Button
            icon="context"
            label="In context"
            shortcut="c"
            pressed={filter.context}
            onClick={() => viewer.toggleContext()}
          >
            In context
          </Button>
        )}
        <Button icon="copy" label="Copy" shortcut="y" onClick={() => copyRow(viewer)} />
        <Button
          icon="close"
          label="Close the details"
          shortcut="Esc"
          onClick={() => viewer.setPanels({ details: false })}
        />
      </div>
      {message}
      <dl>
        {Object.keys({ ...LABELS, ...fields }).filter((name) => name in fields).map((name) => (
          <Field key={name} viewer={viewer} name={name} value={String(fields[name])} />
        ))}
      </dl>
    </aside>
  );
}
