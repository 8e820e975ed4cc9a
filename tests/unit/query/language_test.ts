import { type Loss, lossMessage } from "../../../src/model/loss.ts";
import { compileMatcher } from "../../../src/query/language/matcher.ts";
import { Needle } from "../../../src/query/language/needle.ts";
import { compileFilter } from "../../../src/query/language/notices.ts";
import { parseExpression, QuerySyntaxError } from "../../../src/query/language/parse.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry, utf8 } from "../../support/entries.ts";
import { ROOT } from "../../support/paths.ts";
import { fc } from "../../support/property.ts";

const NOW_MS = 1_000_000;
const entry = (tag: string, priority: number, message: string, process: string, pid: number, sec: number) =>
  Object.assign(rawEntry({ tag, priority, message, pid, uid: pid, sent_real: [sec, 0] }), {
    process,
    buffer: pid % 4,
  });
const ENTRIES = {
  a: entry("Wifi", 4, "link is down", "netd", 10, 100),
  b: entry("WifiScan", 2, "onCreate() Über 12:30", "netd", 11, 900),
  c: entry("db", 6, "disk DOWN\nsee http://x", "store", 12, 990),
  d: entry("", 7, "배터리 a|b", "", 13, 999),
};

Deno.test("a query matches what Android Studio's would", () => {
  for (
    const [query, expected] of Object.entries({
      "": "abcd",
      "down": "ac",
      "DOWN": "c",
      "netd": "ab",
      "13": "d",
      "link down": "a",
      "-down": "bd",
      "tag:wifi": "ab",
      "TAG: wifi": "ab",
      "tag=:wifi": "a",
      "tag=:''": "d",
      "tag:WIFI": "",
      "tag~:^(db|wifi)$": "ac",
      "(tag~:^(db|wifi)$)": "ac",
      "message~:\\Sown": "ac",
      "message~:^see": "c",
      "message~:\\p{Script=Hangul}": "d",
      "tag:wifi tag:db -tag:scan down": "ac",
      "tag:wifi & tag:db": "",
      "(tag:wifi) tag:db": "",
      "tag:db|tag:scan": "bc",
      "tag:db || tag:wifi && level:info": "ac",
      "down tag:db | tag:scan": "c",
      "-(tag:db | tag:scan)": "ad",
      "'is down'": "a",
      "is\\ down": "a",
      '"a|b"': "d",
      "(oncreate())": "b",
      "über": "b",
      "12:30 | http://x": "bc",
      "터리": "d",
      "process:net": "ab",
      "package=:store": "c",
      "pid:10,12 pid:13": "acd",
      "tid:2 uid:root": "b",
      "buffer:main": "c",
      "level:E": "cd",
      "level=:error": "c",
      "age:2m": "bcd",
      "is:crash": "d",
      "is:notice": "",
    })
  ) {
    const matches = compileMatcher(parseExpression(query, () => 11), NOW_MS);
    const found = Object.entries(ENTRIES).filter(([, entry]) => matches(entry)).map(([name]) => name);
    assert.equal(found.join(""), expected, query);
  }
});

Deno.test("a bad query names its fault and its place", () => {
  for (
    const [query, place, reason] of [
      ["a tga:x", "tga:", /try tag:/],
      ["a (b", "(", /never closed/],
      ["a) b", ")", /closes nothing/],
      ["a |", "", /term is missing/],
      ["tag: level:E", "tag:", /needs a value/],
      ["message:'x y", "'x y", /quote/],
      ["tag~:[a b", "[a", /regular expression/],
      ["level:loud", "loud", /verbose, debug/],
      ["pid:1,x", "1,x", /numbers/],
      ["age:5", "5", /such as 5m/],
      ["a - b", "-", /right before/],
      ["(".repeat(99), "(", /nested/],
      ["x".repeat(4097), "x", /longer/],
    ] as const
  ) {
    assert.throws(() => parseExpression(query), (error: QuerySyntaxError) => {
      assert.equal(query.slice(error.start, error.end), place, query);
      assert.match(error.message, reason);
      return true;
    });
  }
});

Deno.test("any text parses and runs, or is refused at a place within it", () => {
  const piece = fc.constantFrom(..."tag: line~: pid: is: age=: a 1 - ( ) | & ' \" \\ [ é".split(" "), " ");
  fc.assert(
    fc.property(fc.array(piece).map((pieces) => pieces.join("")), (query) => {
      try {
        compileFilter(parseExpression(query))(ENTRIES.b);
      } catch (error) {
        assert.ok(error instanceof QuerySyntaxError, String(error));
        assert.ok(error.start <= error.end && error.end <= query.length);
      }
    }),
    { numRuns: 3000 },
  );
});

Deno.test("a needle finds what includes() finds, and nothing outside its range", () => {
  const text = (maxLength: number) => fc.string({ unit: fc.constantFrom(..."aAb한@`"), maxLength });
  fc.assert(
    fc.property(text(20), text(3), fc.boolean(), (hay, needle, ignoresCase) => {
      const fold = (text: string) => ignoresCase ? text.toLowerCase() : text;
      const range = [
        new DataView(utf8(needle + hay + needle).buffer),
        utf8(needle).length,
        utf8(hay).length,
      ] as const;
      assert.equal(new Needle(needle, ignoresCase).isIn(...range), fold(hay).includes(fold(needle)));
      assert.equal(new Needle(needle, ignoresCase).equals(...range), fold(hay) === fold(needle));
    }),
    { numRuns: 2000 },
  );
});

Deno.test("a notice matches if one of its entries could have", () => {
  const notice = (loss: Loss) => entry("DLOG", 5, lossMessage(loss), "netd", 10, 100);
  const notices = {
    f: notice({ cause: "folded", pid: 10, tag: "Wifi", priority: "I", count: 3 }),
    l: notice({ cause: "limited", pid: 10, entries: 5, scope: " for db:*", count: 3 }),
    o: notice({ cause: "overwritten", count: 3 }),
    q: notice({ cause: "qos", who: "pid 10", entries: 5, seconds: 1, count: 3 }),
  };
  for (
    const [query, expected] of Object.entries({
      "anything": "floq",
      "tag:wifi": "foq",
      "-tag:wifi": "loq",
      "level:E": "loq",
      "pid:11": "o",
      "process:store": "o",
      "-(pid:10 tag:db)": "foq",
      "is:notice": "floq",
      "-is:notice": "",
      "tag:DLOG": "floq",
      "age:1m": "",
    })
  ) {
    const shows = compileFilter(parseExpression(query), NOW_MS);
    const found = Object.entries(notices).filter(([, entry]) => shows(entry)).map(([name]) => name);
    assert.equal(found.join(""), expected, query);
  }
});

Deno.test("the language imports nothing that a browser lacks", () => {
  for (const { name } of Deno.readDirSync(`${ROOT}/src/query/language`)) {
    const source = Deno.readTextFileSync(`${ROOT}/src/query/language/${name}`);
    assert.doesNotMatch(source, /Deno\.|from "(?!\.\/|\.\.\/\.\.\/model\/)/, name);
  }
});
