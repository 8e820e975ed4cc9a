// How far a file has got in each ring, as JSON in the runtime folder: it lives exactly as long as the rings.
import { rename, unlink } from "../../sys/file_system.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { readStateFile, writeStateFile } from "../loop/state_file.ts";
import type { FileSource } from "./file_source.ts";

const VERSION = 1;

interface Position {
  ring: number;
  next: number;
}

interface Saved {
  version: number;
  path: string;
  buffers: Record<string, Position | undefined>;
}

/** FNV-1a, since a path can be longer than a file's name. */
function digest(text: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(text)) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  }
  return hash.toString(16).padStart(16, "0");
}

function parse(text: string | undefined): Saved["buffers"] {
  try {
    const saved: Saved = JSON.parse(text ?? "");
    return saved.version === VERSION ? { ...saved.buffers } : {};
  } catch {
    return {};
  }
}

/** A full file system has no block for a new file, but a short symbolic link needs none. */
function writeLink(path: string, { ring, next }: Position): boolean {
  unlink(`${path}.new`);
  try {
    Deno.symlinkSync(`${ring} ${next}`, `${path}.new`);
  } catch {
    return false;
  }
  return rename(`${path}.new`, path) === 0;
}

function readLink(path: string): Position | undefined {
  try {
    const [ring = NaN, next = NaN] = Deno.readLinkSync(path).split(" ").map(Number);
    return { ring, next };
  } catch {
    return undefined;
  }
}

/** The saved positions of one file. They go by its path, so its line in the config can change. */
export class Positions {
  readonly #path: string;
  readonly #statePath: string;
  readonly #buffers: Saved["buffers"];

  constructor(runtimeDir: string, path: string) {
    this.#path = path;
    this.#statePath = `${runtimeDir}/file-${digest(path)}.json`;
    this.#buffers = parse(readStateFile(this.#statePath));
  }

  /** Where the next daemon would resume, or nothing if this file has not read this ring. */
  of({ name, ring }: LogBuffer): number | undefined {
    const saved = this.#buffers[name] ??= readLink(`${this.#statePath}.${name}`);
    const isValid = saved?.ring === ring.id && Number.isInteger(saved.next) && saved.next >= 0;
    return isValid && saved.next <= ring.nextSequence ? saved.next : undefined;
  }

  save(sources: readonly FileSource[]): void {
    if (sources.every(({ buffer, written }) => this.of(buffer) === written)) return;
    for (const { buffer, written } of sources) {
      this.#buffers[buffer.name] = { ring: buffer.ring.id, next: written };
    }
    const saved: Saved = { version: VERSION, path: this.#path, buffers: this.#buffers };
    writeStateFile(this.#statePath, `${JSON.stringify(saved)}\n`, () => this.#saveAsLinks());
  }

  #saveAsLinks(): boolean {
    return Object.entries(this.#buffers)
      .every(([name, position]) =>
        position === undefined || writeLink(`${this.#statePath}.${name}`, position)
      );
  }
}
