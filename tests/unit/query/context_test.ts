import { type EntryIterator, Mark, Step } from "../../../src/model/entry_source.ts";
import { type Loss, lossMessage } from "../../../src/model/loss.ts";
import { ContextEntries } from "../../../src/query/context.ts";
import { formatPosition, parsePosition } from "../../../src/query/position.ts";
import type { ToolQuery } from "../../../src/query/query.ts";
import { EntryFilter } from "../../../src/query/select.ts";
import { TailEntries } from "../../../src/query/tail.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const notice = (loss: Loss, tid = 0) =>
  rawEntry({ tag: "DLOG", priority: 5, pid: 10, tid, message: lossMessage(loss), sent_real: [100, 0] });

/** `x` is a match, `.` another entry and `!` a notice. Each entry's tid is its place. */
function source(script: string[]): EntryIterator {
  let tid = -1;
  const self = {
    entry: rawEntry(),
    advance() {
      const message = script[++tid];
      if (message === undefined) return tid === script.length ? Step.CAUGHT_UP : Step.END;
      self.entry = message === "!"
        ? notice({ cause: "overwritten", count: 1 }, tid)
        : rawEntry({ message, tid });
      return Step.ENTRY;
    },
  };
  return self;
}

function drain(entries: EntryIterator) {
  const seen = [];
  for (let step; (step = entries.advance()) !== Step.END;) {
    if (step === Step.ENTRY) seen.push({ place: entries.entry.tid, marks: entries.marks! });
  }
  return seen;
}

const withContext = (script: string[], before: number, after: number, follows = false) =>
  new ContextEntries(source(script), new EntryFilter({ grep: "^x" }), before, after, follows);
const scripts = (...kinds: string[]) => fc.array(fc.constantFrom(...kinds, ".", "."), { size: "medium" });

Deno.test("context is what grep gives, and a tail counts only the matches", () => {
  fc.assert(
    fc.property(
      scripts("x"),
      fc.nat(3),
      fc.nat(3),
      fc.integer({ min: 1, max: 4 }),
      (script, before, after, count) => {
        const matches = [...script.keys()].filter((place) => script[place] === "x");
        const near = [...script.keys()].filter((place) =>
          matches.some((at) => place >= at - before && place <= at + after)
        );
        const expected = near.map((place) => ({
          place,
          marks: (script[place] === "x" ? 0 : Mark.CONTEXT) |
            (place > 0 && !near.includes(place - 1) ? Mark.AFTER_GAP : 0),
        }));
        assert.deepEqual(drain(withContext(script, before, after)), expected);
        assert.deepEqual(
          drain(new TailEntries(withContext(script, before, after), count, before)),
          expected.filter(({ place }) => place >= (matches.at(-count) ?? 0) - before),
        );
      },
    ),
  );
});

Deno.test("every notice is shown among context, in its place", () => {
  fc.assert(
    fc.property(scripts("x", "!"), fc.nat(3), fc.nat(3), fc.boolean(), (script, before, after, follows) => {
      const places = drain(withContext(script, before, after, follows)).map(({ place }) => place);
      assert.deepEqual(places, [...new Set(places)].sort((a, b) => a - b));
      assert.deepEqual(
        [...script.keys()].filter((place) => script[place] !== "." && !places.includes(place)),
        [],
      );
    }),
  );
});

Deno.test("a notice at the end of a dump brings no context with it", () => {
  assert.deepEqual(drain(withContext([..."x..!.!."], 5, 0)).map(({ place }) => place), [0, 3, 5]);
});

Deno.test("notices do not count toward a tail", () => {
  const places = (script: string) => drain(new TailEntries(source([...script]), 2)).map(({ place }) => place);
  assert.deepEqual(places("x!x!x!!"), [2, 3, 4, 5, 6]);
  assert.deepEqual(places("!x!"), [0, 1, 2]);
});

Deno.test("a notice passes a filter if one of its entries could have", () => {
  const notices = {
    f: notice({ cause: "folded", pid: 10, tag: "Wifi", priority: "I", count: 3 }),
    l: notice({ cause: "limited", pid: 10, entries: 5, scope: " for db*:*", count: 3 }),
    o: notice({ cause: "overwritten", count: 3 }),
    p: notice({ cause: "daemon-busy", pid: 10, count: 3 }),
  };
  const cases: [ToolQuery, string][] = [
    [{}, "flop"],
    [{ filter: "battery" }, "op"],
    [{ filter: "Wi*" }, "fop"],
    [{ filter: "dbus:Error" }, "lop"],
    [{ filter: "d*:S *:V" }, "fop"],
    [{ filter: "*:W" }, "lop"],
    [{ filter: "*:S" }, "o"],
    [{ filter: "DLOG" }, "flop"],
    [{ filter: "DLOG:S *:V" }, ""],
    [{ pids: [11, 12] }, "o"],
    [{ pid: 10, tid: 4, regex: /x/ }, "flop"],
    [{ since: new Date(101_000) }, ""],
    [{ until: new Date(99_000) }, ""],
  ];
  for (const [query, expected] of cases) {
    const shown = Object.entries(notices).filter(([, entry]) => new EntryFilter(query).shows(entry));
    assert.equal(shown.map(([name]) => name).join(""), expected, JSON.stringify(query));
  }
});

Deno.test("a position reads back, and one that was cut short is refused", () => {
  const place = fc.array(fc.maxSafeInteger(), { minLength: 1 });
  const position = fc.dictionary(fc.constantFrom("main.pipe", "apps.zero-copy"), place);
  fc.assert(fc.property(position, fc.nat(), (places, cut) => {
    const text = formatPosition(new Map(Object.entries(places)));
    assert.deepEqual(parsePosition(` ${text}\r\n`), new Map(Object.entries(places)));
    assert.throws(() => parsePosition(text.slice(0, 1 + cut % (text.length - 1))), /damaged/);
  }));
  assert.throws(() => parsePosition("dlog-position-2 end"), /later release/);
});
