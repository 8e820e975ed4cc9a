import { assert } from "../support/assert.ts";
import { IsuBench, needsIsuTools } from "../support/isu.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, forAnyUser, ROOT } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";

const NEEDS = [...needsIsuTools, needsRoot, needsProgram("bwrap"), needsProgram("setpriv")];
const AS_USER = `setpriv --reuid=${NOBODY} --regid=${NOBODY} --groups=4242`;
const AS_SERVICE = `${AS_USER} --inh-caps=+setuid,+setgid,+setfcap --ambient-caps=+setuid,+setgid,+setfcap`;

/** Runs shell lines in the standard sandbox, with the package's program over /usr/bin/env. */
function sandboxed(bench: IsuBench, identity: string, options: string, script: string) {
  return bench.sh(`. ${ROOT}/isu/host/service-common.inc
    cp ${ROOT}/isu/host/isu-sandbox .; ln -sf ${forAnyUser(`${BIN}/dlog_isu`, bench.dir)} .
    ${identity} ./isu-sandbox $ISU_SANDBOX_INVOCATION --bind "$PWD/stage/usr/bin/clock" /usr/bin/env \\
      ${options} /bin/sh -c '${script}' 3<key.pub || echo "exit $?"`);
}

testIf(NEEDS, "a service keeps its user, sees real uids, and has only the capabilities it adds", async () => {
  using bench = await IsuBench.create();
  const script = "env; id -u; id -G; stat -c %u /etc; readlink /proc/self/ns/user; " +
    "grep -E ^Cap /proc/self/status | cut -f2 | uniq; head -c 10 <&3; exit 7";
  assert.deepEqual((await sandboxed(bench, AS_SERVICE, "--cap-add CAP_SYSLOG", script)).split("\n"), [
    "new",
    `${NOBODY}`,
    `${NOBODY} 4242`,
    "0",
    Deno.readLinkSync("/proc/self/ns/user"),
    "0000000400000000",
    "-----BEGINexit 7",
    "",
  ]);
  assert.equal(
    await sandboxed(bench, AS_SERVICE, "", "grep CapPrm /proc/self/status"),
    "CapPrm:\t0000000000000000\n",
  );
});

testIf(NEEDS, "root and a user without capabilities get the sandbox too", async () => {
  using bench = await IsuBench.create();
  assert.equal(await sandboxed(bench, "", "", "env; id -u"), "new\n0\n");
  assert.equal(await sandboxed(bench, AS_USER, "", "env; id -u"), `new\n${NOBODY}\n`);
});

testIf(NEEDS, "the program gets its arguments and the caller's limits unchanged", async () => {
  using bench = await IsuBench.create();
  const word = 'it\'s $HOME `id` \\ "*"\n';
  bench.write({ word: `${word}.` });
  const script = 'printf %s "$WORD"; ulimit -Sn; echo "${DENO_NO_UPDATE_CHECK-unset}"';
  const caller = `unset DENO_NO_UPDATE_CHECK; ulimit -Sn 200; ${AS_SERVICE}`;
  assert.equal(await sandboxed(bench, caller, '--setenv WORD "$(cat word)"', script), `${word}.200\nunset\n`);
  assert.equal(await sandboxed(bench, AS_SERVICE, "--no-such-option", "echo ran"), "exit 2\n");
});
