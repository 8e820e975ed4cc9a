import { sandboxCommand } from "../../../src/isu/sandbox.ts";
import { assert } from "../../support/assert.ts";

const HOST = { uid: 7, maySetUid: false, bwrap: "bwrap", setpriv: "setpriv" };
const command = (line: string) => sandboxCommand(line.split(" "), HOST).join(" ");

Deno.test("Tizen's options are dropped only where they are options", () => {
  assert.match(
    command("--suid-bind --setenv A --suid-bind --map-all-uids prog --map-all-uids"),
    / bwrap --setenv A --suid-bind -- prog --map-all-uids$/,
  );
});

Deno.test("a wrong command line is a usage error", () => {
  assert.throws(() => command("--bnd a b prog"), /no option --bnd/);
  assert.throws(() => command("--bind a"), /--bind needs two values/);
  assert.throws(() => command("--bind a b --"), /needs a program/);
});
