import { Buffer } from "node:buffer";
import { Config, loadConfig } from "../../../src/config/config.ts";
import { type Key, KEYS } from "../../../src/config/keys.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const parse = (text: string | Uint8Array) => new Config().apply(utf8(text), "f");

Deno.test("every key has a valid default", () => {
  const config = new Config();
  for (const key of Object.keys(KEYS)) config.get(key as Key);
  assert.equal(config.get("main_size"), 1048576);
  assert.equal(config.get("radio_ctl_sock"), "radio.ctl");
  assert.equal(config.get("apps_write_sock_rights"), 0o222);
});

Deno.test("a file gives the same values however it was saved", () => {
  const clean = "# żółw\nmain_size=4M\nbackend=pipe\nlimiter|Net|W=deny\n";
  const utf16 = Buffer.from(clean, "utf16le");
  const forms = [
    clean,
    `\ufeff${clean}`,
    clean.replaceAll("\n", "\r\n"),
    clean.replaceAll("\n", "\r"),
    clean.trimEnd(),
    `${clean}\x1a`,
    "  MAIN_Size \t=\u00a04 mib  \n\n Backend = PIPE\nLimiter|Net|w = Deny",
    utf16,
    Buffer.from(utf16).swap16(),
    Buffer.from(`\ufeff${clean}`, "utf16le"),
    Buffer.from(`\ufeff${clean}`, "utf16le").swap16(),
    Buffer.from(clean.replace("żółw", "é"), "latin1"),
  ];
  for (const form of forms) {
    const config = parse(form);
    assert.deepEqual([config.errors, config.warnings, config.get("main_size"), config.get("backend")], [
      [],
      [],
      4 << 20,
      "pipe",
    ]);
    assert.deepEqual([...config.limiterRules.values()], [{ tag: "Net", priority: "W", perMinute: 0 }]);
  }
});

Deno.test("a bad value names its file, line and reason, and keeps the value before", () => {
  const cases = {
    "main_size=huge": /^f:2: bad value 'huge' for main_size: expected a size from 16K to 1G/,
    "main_size=1M # comment": /^f:2: bad value '1M # comment'/,
    "main_size=1": /from 16K/,
    "plog=maybe": /expected 1 or 0/,
    "backend=pipes": /one of auto, pipe, logger, zero-copy, null/,
    'runtime_dir="/run/x"': /without quotes/,
    "main_ctl_sock_rights=0999": /octal/,
    "limiter|a|Q=allow": /limiter\|TAG\|P/,
    "limiter|a|*=many": /up to 10000/,
  };
  for (const [line, reason] of Object.entries(cases)) {
    const config = parse(`main_size=2M\n${line}`);
    assert.match(config.errors.join(), reason);
    assert.equal(config.get("main_size"), 2 << 20);
  }
  assert.match(
    parse(Buffer.from("runtime_dir=/é", "latin1")).errors.join(),
    /^f:1: .*save the file as UTF-8/,
  );
});

Deno.test("unknown keys and stray lines are warnings, and #, ; and | are ordinary characters", () => {
  const config = parse("colour=red\nmain_size 4M\nmain_conn_sock=/a#b;c\nlimiter|a|b|*=5");
  assert.deepEqual(config.errors, []);
  assert.match(config.warnings.join("\n"), /f:1: unknown key 'colour'/);
  assert.match(config.warnings.join("\n"), /f:2: ignored/);
  assert.equal(config.get("main_write_sock"), "/a#b;c");
  assert.match(parse("runtime_dir=/x # moved").warnings.join(), /^f:1: '#' is part of the value/);
  assert.deepEqual([...config.limiterRules.values()], [{ tag: "a|b", priority: "*", perMinute: 5 }]);
});

Deno.test("drop-ins are read in name order, and an oversized file is refused", () => {
  const dir = Deno.makeTempDirSync();
  Deno.mkdirSync(`${dir}/c.d`);
  const files = {
    c: "main_size=1M\nradio_size=1M",
    "c.d/20.conf": "main_size=3M",
    "c.d/10.conf": "main_size=2M\nradio_size=2M",
    "c.d/30.conf.rpmsave": "main_size=9M",
    "c.d/40.conf": "#".repeat(2 << 20),
  };
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${dir}/${name}`, text);
  const config = loadConfig(`${dir}/c`);
  Deno.removeSync(dir, { recursive: true });
  assert.deepEqual([config.get("main_size"), config.get("radio_size")], [3 << 20, 2 << 20]);
  assert.equal(config.assigned.get("main_size")?.source, `${dir}/c.d/20.conf:1`);
  assert.match(config.errors.join(), /40.conf: a config file can have at most 1048576 bytes/);
});

Deno.test("any value for any key is either taken or reported", () => {
  fc.assert(
    fc.property(
      fc.constantFrom(...Object.keys(KEYS)),
      fc.oneof(fc.string(), fc.nat().map(String)),
      (key, text) => {
        const config = parse(`${key}=${text}`);
        assert.equal(config.errors.length + config.assigned.size, 1);
      },
    ),
  );
});

Deno.test("numbers mean what they do in Tizen 3, and an unknown way to deduplicate is off", () => {
  const config = parse(
    "plog=0\nplog=2\ndebugmode=00\nlimiter|a|*=-1\nlimiter|b|*=20000\ndeduplicate_method=none",
  );
  assert.deepEqual([...config.errors, ...config.warnings], []);
  assert.deepEqual([config.get("plog"), config.get("debugmode")], [true, false]);
  assert.deepEqual([...config.limiterRules.values()].map(({ perMinute }) => perMinute), [0, Infinity]);
  assert.equal(config.get("deduplicate_method"), undefined);
});

Deno.test("a key that protects something has its safest value after a bad line, until a good one", () => {
  const bad =
    "enable_secure_logs=1\nenable_secure_logs=nope\nmain_ctl_sock_rights=rw\nmain_conn_sock_rights=?\n";
  const config = parse(bad);
  assert.equal(config.get("enable_secure_logs"), false);
  assert.deepEqual([config.get("main_ctl_sock_rights"), config.get("main_write_sock_rights")], [
    0o200,
    0o220,
  ]);
  assert.match(config.errors[0], /to be safe, it counts as 0$/);
  assert.equal(parse(`${bad}enable_secure_logs=1`).get("enable_secure_logs"), true);
});
