import { sandboxCommand } from "../../../src/isu/sandbox.ts";
import { assert } from "../../support/assert.ts";

const HOST = { uid: 7, maySetUid: true, bounding: ["chown", "kill"], bwrap: "bwrap", setpriv: "setpriv" };
const command = (line: string) => sandboxCommand(line.split(" "), HOST).join(" ");

Deno.test("Tizen's options are dropped only where they are options", () => {
  assert.match(
    command("--suid-bind --setenv A --suid-bind --map-all-uids prog --map-all-uids"),
    / bwrap --setenv A --suid-bind -- setpriv .* -- prog --map-all-uids$/,
  );
});

Deno.test("the program gets the capabilities that were added, not dropped, and can be had", () => {
  assert.match(command("--cap-add CAP_SYSLOG --cap-add CAP_KILL prog"), / --ambient-caps=-all,\+kill /);
  assert.match(command("--cap-add ALL --cap-drop CAP_KILL prog"), / --ambient-caps=-all,\+chown /);
});

Deno.test("a wrong command line is a usage error", () => {
  assert.throws(() => command("--bnd a b prog"), /no option --bnd/);
  assert.throws(() => command("--cap-add CAP_LOG prog"), /no capability CAP_LOG/);
  assert.throws(() => command("--bind a"), /--bind needs two values/);
  assert.throws(() => command("--bind a b --"), /needs a program/);
});
