import { parseExpression } from "../../../../src/query/language/parse.ts";
import { perFacet } from "../../../../src/services/viewer/messages.ts";
import { formatAddress, NO_FILTER, parseAddress } from "../../../../src/services/viewer/page/address.ts";
import { suggest } from "../../../../src/services/viewer/page/completion.ts";
import { shortName } from "../../../../src/services/viewer/page/format.ts";
import { layOutJson, splitJson } from "../../../../src/services/viewer/page/json_text.ts";
import { parseRequest } from "../../../../src/services/viewer/requests.ts";
import { BRIDGES, parseDevices, parseProcesses } from "../../../../src/services/viewer/sources/bridge.ts";
import { isStackFrame } from "../../../../src/services/viewer/stack_frames.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

Deno.test("a view survives its URL, and any URL gives a view that the server takes", () => {
  const text = fc.string({ unit: "grapheme" });
  fc.assert(
    fc.property(text, fc.array(text), fc.option(fc.integer()), fc.boolean(), (query, names, time, flag) => {
      const lists = { only: perFacet(() => names), not: perFacet(() => names.toReversed()) };
      const filter = { ...NO_FILTER, ...lists, query, sinceMs: time, context: flag };
      const address = { source: query, filter, wrap: !flag, selectedId: time };
      assert.deepEqual(parseAddress(formatAddress(address)), address);
      const view = { ...parseAddress(`#since=${query}&until=${query}&${query}`), find: "", paused: false };
      assert.ok(parseRequest(JSON.stringify({ type: "show", serial: 1, view, place: { at: "end" } })));
    }),
  );
});

Deno.test("no other JSON passes for a request", () => {
  fc.assert(fc.property(fc.jsonValue(), (value) => {
    assert.equal(parseRequest(JSON.stringify(value)), undefined);
    assert.equal(
      parseRequest(JSON.stringify({ type: "show", serial: 1, view: value, place: value })),
      undefined,
    );
  }));
});

Deno.test("completion offers keys, their values and saved queries", () => {
  const vocabulary = { tags: ["subnet", "Net x"], programs: ["player", "pid 7"], saved: ["level:error"] };
  const complete = (text: string) =>
    suggest(text.replace("^", ""), text.indexOf("^"), vocabulary).map(({ text }) => text);
  assert.deepEqual(complete("le^"), ["level:error", "level:"]);
  assert.deepEqual(complete("(a | -tag=:ne^t) b"), ['(a | -tag=:"Net x" ) b', "(a | -tag=:subnet ) b"]);
  assert.deepEqual(complete("process:^"), ["process:player "]);
  assert.deepEqual(complete("pid:^"), ["pid:7 "]);
  assert.deepEqual(complete("tag:re-t^"), []);
  assert.deepEqual(complete("word ^"), []);
});

Deno.test("a completed tag is the one that the query then looks for", () => {
  fc.assert(fc.property(fc.string({ minLength: 1 }), (tag) => {
    const [{ text }] = suggest("tag=:", 5, { tags: [tag], programs: [], saved: [] });
    assert.equal(Reflect.get(parseExpression(text), "value"), tag);
  }));
});

Deno.test("JSON is laid out without a change to its content", () => {
  const layOut = (json: string) => layOutJson(json).map(({ text }) => text).join("");
  fc.assert(fc.property(fc.jsonValue(), (value) => {
    const json = JSON.stringify(value);
    assert.equal(layOut(json), JSON.stringify(JSON.parse(json), null, 2));
  }));
  assert.equal(layOut("[12345678901234567891]"), "[\n  12345678901234567891\n]");
  assert.deepEqual(splitJson('[net] {a} got {"b":1}'), { before: "[net] {a} got", json: '{"b":1}' });
  assert.equal(splitJson('got {"b":1'), undefined);
});

Deno.test("stack frames are told from prose", () => {
  const frames = [
    "\tat a.B.c(B.java:1)",
    "    at f (a.ts:1:2)",
    "\t... 5 more",
    "  #00 pc 0001a /lib/c.so",
    " ? wake+0x1c/0x40",
  ];
  assert.deepEqual(frames.filter((line) => !isStackFrame(line)), []);
  assert.deepEqual(["at noon", "#1 fan", "Caused by: x", "  attached", "1: one"].filter(isStackFrame), []);
});

Deno.test("a package's name loses its first parts, and no other name does", () => {
  assert.equal(shortName("com.google.android.dialer", 15), "android.dialer");
  assert.equal(shortName("com.a.b", 15), "com.a.b");
  assert.equal(shortName("com.google.googlequicksearchbox", 15), "googlequicksearchbox");
  assert.equal(shortName("a-very-long-program-name.sh", 15), "a-very-long-program-name.sh");
});

Deno.test("the lists of adb, sdb and ps are read", () => {
  const devices = (index: number, text: string) =>
    parseDevices(BRIDGES[index], text).map(({ serial, status, name }) => `${serial}|${status}|${name}`);
  assert.deepEqual(
    devices(
      0,
      "* daemon started\nList of devices attached\nR5  device usb:1 model:Pixel_8 device:x\r\nQ unauthorized\n-d device\n",
    ),
    ["R5|device|Pixel 8", "Q|unauthorized|Q"],
  );
  assert.deepEqual(devices(1, "List of devices attached \n10.0.0.2:26101  \tdevice    \tUE55 TV\r\n"), [
    "10.0.0.2:26101|device|UE55 TV",
  ]);
  assert.deepEqual([...parseProcesses("USER PID PPID S NAME\r\nroot 1 0 S init\r\n")], [[1, "init"]]);
  assert.deepEqual([...parseProcesses("  PID TTY TIME CMD\n  412 ? 00:00:01 player\n")], [[412, "player"]]);
  assert.deepEqual([...parseProcesses("ps: bad -A\nusage 1\n")], []);
});
