import type { Config } from "../../config/config.ts";
import { priorityLetter } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { HeldCause } from "../../protocol/native/ledger.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { BufferWriter } from "./buffer_writer.ts";
import type { Schedule } from "./meter.ts";

export const MAX_REMEMBERED_ENTRIES = 1024;
const MAX_REMEMBERED_CHARACTERS = 1024 * 1024;

/** Gives each byte a character of its own, so that different bytes never look equal. */
const byteDecoder = new TextDecoder("latin1");

interface Original {
  readonly key: string;
  readonly target: BufferWriter;
  readonly priority: number;
  readonly tag: string;
  readonly endMs: number;
  repeats: number;
}

function keyPart(text: Text): string {
  return typeof text === "string" ? `s${text}` : `b${byteDecoder.decode(text)}`;
}

/** Folds entries that equal one delivered within the interval, and reports how many. */
export class Deduplicator {
  readonly #capacity: number;
  readonly #intervalMs: number;
  readonly #schedule: Schedule;
  /** Oldest first, which is also the order in which they expire. */
  readonly #originals = new Map<string, Original>();
  #characters = 0;
  #nextExpiryMs = Infinity;

  /** Nothing unless the config asks for it. */
  static from(config: Config, schedule: Schedule): Deduplicator | undefined {
    const method = config.get("deduplicate_method");
    if (method === undefined) return undefined;
    const capacity = method === "only_identical_neighbours" ? 1 : MAX_REMEMBERED_ENTRIES;
    return new Deduplicator(capacity, config.get("deduplicate_interval_ms"), schedule);
  }

  private constructor(capacity: number, intervalMs: number, schedule: Schedule) {
    this.#capacity = capacity;
    this.#intervalMs = intervalMs;
    this.#schedule = schedule;
  }

  /** Whether the entry is a repeat. If so it has been counted, and is not to be written. */
  folds(target: BufferWriter, priority: number, tag: Text, message: Text): boolean {
    const nowMs = monotonicMs();
    if (nowMs >= this.#nextExpiryMs) this.#forget(nowMs);
    const key = `${target.buffer}${priority}:${tag.length}${keyPart(tag)}${keyPart(message)}`;
    const original = this.#originals.get(key);
    if (original !== undefined) {
      if (original.repeats++ === 0) {
        target.held.startHolding(original.endMs);
        this.#schedule.at(original.endMs);
      }
      target.held.hold(HeldCause.FOLDED);
      return true;
    }
    const name = typeof tag === "string" ? tag : new TextDecoder().decode(tag);
    this.#originals.set(key, {
      key,
      target,
      priority,
      tag: name,
      endMs: nowMs + this.#intervalMs,
      repeats: 0,
    });
    this.#characters += key.length;
    this.#forget(nowMs);
    return false;
  }

  /** Reports on each entry whose interval has ended, and asks to be called again for the next. */
  expire(nowMs: number): void {
    this.#forget(nowMs);
    const next = this.#originals.values().find(({ repeats }) => repeats > 0);
    if (next !== undefined) this.#schedule.at(next.endMs);
  }

  #forget(nowMs: number): void {
    this.#nextExpiryMs = Infinity;
    for (const { key, target, priority, tag, endMs, repeats } of this.#originals.values()) {
      const fits = this.#originals.size <= this.#capacity && this.#characters <= MAX_REMEMBERED_CHARACTERS;
      if (fits && nowMs < endMs) {
        this.#nextExpiryMs = endMs;
        return;
      }
      this.#originals.delete(key);
      this.#characters -= key.length;
      if (repeats === 0) continue;
      target.held.report(HeldCause.FOLDED, {
        cause: "folded",
        pid: Deno.pid,
        tag,
        priority: priorityLetter(priority),
        count: repeats,
      });
    }
  }
}
