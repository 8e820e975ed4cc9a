import type { ComponentChildren, VNode } from "preact";
import type { Viewer } from "./viewer.ts";

/** What most components take. */
export interface Props {
  viewer: Viewer;
}

/** Paths on a grid of 16. */
const ICONS = {
  sidebar:
    "M3.5 2.5h9a1.5 1.5 0 0 1 1.5 1.5v8a1.5 1.5 0 0 1-1.5 1.5h-9A1.5 1.5 0 0 1 2 12V4a1.5 1.5 0 0 1 1.5-1.5zM6 2.5v11",
  search: "M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM10.5 10.5l3 3",
  star: "M8 2l1.8 3.9 4.2.5-3.1 2.9.8 4.2L8 11.4l-3.7 2.1.8-4.2L2 6.4l4.2-.5z",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  play: "M5 3.2v9.6L12.5 8z",
  follow: "M8 2.5v8M4.5 7.5L8 11l3.5-3.5M3 13.5h10",
  clear: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM4.2 11.8l7.6-7.6",
  export: "M8 10V2.5M5 5.2l3-3 3 3M3 9v4.5h10V9",
  help:
    "M8 1.8a6.2 6.2 0 1 0 0 12.4A6.2 6.2 0 0 0 8 1.8zM6.3 6.3a1.7 1.7 0 1 1 2.5 1.5c-.5.3-.8.6-.8 1.2M8 11.2v.1",
  theme: "M13.5 9.5A5.7 5.7 0 0 1 6.5 2.5a5.7 5.7 0 1 0 7 7z",
  up: "M4 10l4-4 4 4",
  down: "M4 6l4 4 4-4",
  right: "M6 4l4 4-4 4",
  close: "M4.5 4.5l7 7M11.5 4.5l-7 7",
  minus: "M4 8h8",
  plus: "M4 8h8M8 4v8",
  wrap: "M2.5 4h11M2.5 8h8.7a2.2 2.2 0 0 1 0 4.4H8.5M10 10.7l-1.7 1.7 1.7 1.7M2.5 12.4h3",
  context: "M2.5 8h11M5.5 4.7L8 2.2l2.5 2.5M5.5 11.3L8 13.8l2.5-2.5",
  copy: "M5.5 5.5h8v8h-8zM10.5 3V2.5h-8v8H3",
  warning: "M8 2.2l6.3 11.1H1.7zM8 6.7v2.8M8 11.4v.1",
  live: "M2 3h12v8H2zM5.5 13.5h5",
  boot: "M2.7 8a5.5 5.5 0 1 0 1.5-3.8L2.5 6M2.5 3v3h3M8.2 5.3v3l1.8 1.2",
  file: "M3.5 2h5.5l3.5 3.5V14h-9zM9 2v3.5h3.5",
  device: "M5.5 1.8h5a1 1 0 0 1 1 1v10.4a1 1 0 0 1-1 1h-5a1 1 0 0 1-1-1V2.8a1 1 0 0 1 1-1zM7.3 12h1.4",
} as const;

export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface ButtonProps {
  icon: IconName;
  /** Its name for a screen reader, and its tooltip. */
  label: string;
  shortcut?: string;
  pressed?: boolean;
  disabled?: boolean;
  /** A class. */
  kind?: string;
  onClick(): unknown;
  children?: ComponentChildren;
}

/** A click leaves the focus where it was, so that Space and Enter still act on the rows. */
export function keepFocus(event: MouseEvent): void {
  event.preventDefault();
}

export function Button(
  { icon, label, shortcut, pressed, disabled, kind, onClick, children }: ButtonProps,
): VNode {
  return (
    <button
      type="button"
      class={classes("button", kind)}
      aria-label={label}
      title={shortcut ? `${label} (${shortcut})` : label}
      aria-pressed={pressed}
      disabled={disabled}
      onMouseDown={keepFocus}
      onClick={() => onClick()}
    >
      <Icon name={icon} />
      {children && <span>{children}</span>}
    </button>
  );
}

export function classes(...names: (string | false | undefined)[]): string {
  return names.filter(Boolean).join(" ");
}

export function percent(fraction: number): string {
  return `${(fraction * 100).toFixed(3)}%`;
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
