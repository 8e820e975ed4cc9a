// isu-sandbox over plain Bubblewrap, which refuses ambient capabilities and can map only one user.
//
// A service with the ambient CAP_SETUID that ISU prescribes needs no user namespace: Bubblewrap runs as root, and the
// program gets the service's user back. So it sees every uid as it is, and --cap-add counts with the real kernel.
import { usageError } from "../log/errors.ts";
import { replaceProcess } from "../sys/replace_process.ts";
import { effectiveUid } from "../sys/process.ts";
import { check } from "../sys/system_error.ts";
import { findProgram } from "./programs.ts";

/** How many values each of Bubblewrap's options takes, and each of the two that Tizen adds. */
const OPTIONS_BY_ARITY = [
  `suid-bind map-all-uids unshare-all share-net unshare-user unshare-user-try unshare-ipc unshare-pid unshare-net
   unshare-uts unshare-cgroup unshare-cgroup-try disable-userns assert-userns-disabled clearenv new-session
   die-with-parent as-pid-1`,
  `userns userns2 pidns uid gid hostname chdir unsetenv lock-file sync-fd remount-ro exec-label file-label proc dev
   tmpfs mqueue dir seccomp add-seccomp-fd block-fd userns-block-fd info-fd json-status-fd cap-add cap-drop perms
   size`,
  `setenv bind bind-try dev-bind dev-bind-try ro-bind ro-bind-try bind-fd ro-bind-fd file bind-data ro-bind-data
   symlink chmod`,
].map((names) => names.split(/\s+/).map((name) => `--${name}`));

const TIZEN_OPTIONS = ["--suid-bind", "--map-all-uids"];
const NO_CAPABILITIES = ["--inh-caps=-all", "--ambient-caps=-all"];
const CAP_SETUID = 7n;

/** Who starts the sandbox, and with which programs. */
export interface SandboxHost {
  readonly uid: number;
  readonly maySetUid: boolean;
  readonly bwrap: string;
  readonly setpriv: string;
}

/** Whether this process has CAP_SETUID to hand on. */
function hasAmbientSetUid(): boolean {
  const mask = /^CapAmb:\s*(\w+)/m.exec(Deno.readTextFileSync("/proc/self/status"))?.[1] ?? "0";
  return (BigInt(`0x${mask}`) >> CAP_SETUID & 1n) === 1n;
}

function parse(words: readonly string[]): { options: string[][]; program: string[] } {
  const rest = [...words];
  const options: string[][] = [];
  while (rest[0]?.startsWith("-") && rest[0] !== "--") {
    const option = rest[0];
    const arity = OPTIONS_BY_ARITY.findIndex((names) => names.includes(option));
    if (arity < 0) throw usageError(`isu-sandbox has no option ${option}`);
    if (rest.length <= arity) throw usageError(`${option} needs ${arity === 1 ? "a value" : "two values"}`);
    options.push(rest.splice(0, arity + 1));
  }
  if (rest[0] === "--") rest.shift();
  if (rest.length === 0) throw usageError("isu-sandbox needs a program to run");
  return { options: options.filter(([option]) => !TIZEN_OPTIONS.includes(option!)), program: rest };
}

/** The capabilities that the options leave, in setpriv's notation. */
function capabilityList(options: readonly string[][]): string {
  const changes = options.filter(([option]) => option!.startsWith("--cap-"))
    .map(([option, name]) => (option === "--cap-add" ? "+" : "-") + name!.toLowerCase().replace(/^cap_/, ""));
  return ["-all", ...changes].join(",");
}

/** The command that does what isu-sandbox's arguments ask. */
export function sandboxCommand(words: readonly string[], host: SandboxHost): string[] {
  const { uid, maySetUid, bwrap, setpriv } = host;
  const { options, program } = parse(words);
  if (uid === 0 || !maySetUid) {
    return [setpriv, ...NO_CAPABILITIES, bwrap, ...options.flat(), "--", ...program];
  }
  const kept = capabilityList(options);
  return [
    ...[setpriv, "--reuid=0", ...NO_CAPABILITIES],
    ...[bwrap, ...options.filter(([option]) => !option!.startsWith("--cap-")).flat(), "--"],
    ...[
      setpriv,
      `--reuid=${uid}`,
      `--inh-caps=${kept}`,
      `--ambient-caps=${kept}`,
      `--bounding-set=${kept}`,
      "--",
    ],
    ...program,
  ];
}

/** Becomes the sandbox, or throws. */
export function enterSandbox(words: readonly string[]): void {
  const programs = { bwrap: findProgram("bwrap"), setpriv: findProgram("setpriv") };
  const command = sandboxCommand(words, { uid: effectiveUid(), maySetUid: hasAmbientSetUid(), ...programs });
  check(replaceProcess(command), `run ${command[0]}`);
}
