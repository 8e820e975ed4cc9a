import { Config } from "../../../../src/config/config.ts";
import { MAX_FILES, parseFileCommands, splitWords } from "../../../../src/tools/dlog_logger/file_commands.ts";
import { assert } from "../../../support/assert.ts";
import { utf8 } from "../../../support/entries.ts";
import { ROOT } from "../../../support/paths.ts";
import { fc } from "../../../support/property.ts";

function parse(...commands: string[]) {
  const text = commands.map((command, index) => `dlog_logger_conf_${index}=${command}\n`).join("");
  return parseFileCommands(new Config().apply(utf8(text), "conf"));
}

Deno.test("the shipped lines are upstream's defaults", () => {
  const config = new Config().applyFile(`${ROOT}/packaging/config/20-persistent-logs.conf`);
  const rows = parseFileCommands(config).commands.map(({ query, output, format: { layout } }) =>
    [query.buffers, output.path, output.rotateBytes / 1024, output.keep, layout, query.filter].join(" ")
      .trim()
  );
  assert.deepEqual(rows.sort(), [
    "kmsg /var/log/dlog/kernel 8192 1 rwtime",
    "main /var/log/dlog/main 8192 1 threadtime *:W",
    "radio /var/log/dlog/radio 2048 1 threadtime",
    "system /var/log/dlog/system 8192 1 threadtime *:I",
  ]);
});

Deno.test("a line may be written as in a shell, with or without the program's name", () => {
  for (const program of ["dlogutil", "/usr/bin/dlogutil", ""]) {
    const [{ output, query }] = parse(`${program}\t-f "/my logs/a"  '*:W'`).commands;
    assert.deepEqual([output.path, query.filter], ["/my logs/a", "*:W"]);
  }
});

Deno.test("each mistake is named, with its place", () => {
  const refused = (reason: RegExp, ...commands: string[]) => {
    const { errors } = parse(...commands);
    assert.equal(errors.length, 1);
    assert.ok(errors[0].startsWith(`conf:${commands.length}: `));
    assert.match(errors[0], reason);
  };
  refused(/add -f FILE/, "dlogutil -b main");
  refused(/must start with dlogutil/, "logcat -f /a");
  refused(/remove the quotes/, '"dlogutil -f /a"');
  refused(/quote is not closed/, "dlogutil -f '/a");
  refused(/--dump does not apply/, "dlogutil -df /a");
  refused(/bad filterspec/, "dlogutil -f /a *:Q");
  refused(/no buffer 'kernel'/, "dlogutil -f /a -b kernel");
  refused(/comment needs a line of its own/, "dlogutil -f /a # everything");
  refused(/typographic/, "dlogutil -f /a \u2013v time");
  refused(/typographic/, "dlogutil -f \u201c/a\u201d");
  refused(/dlog_logger_conf_0 already writes/, "dlogutil -f /d/a", "dlogutil -f /d/.//a");
  refused(
    /at most 16 files/,
    ...Array.from({ length: MAX_FILES + 1 }, (_, index) => `dlogutil -f /${index}`),
  );
});

Deno.test("any words survive quoting", () => {
  fc.assert(fc.property(fc.array(fc.string()), (words) => {
    assert.deepEqual(splitWords(words.map((word) => `'${word.replaceAll("'", `'"'"'`)}'`).join(" ")), words);
  }));
});
