// isu-sandbox over plain Bubblewrap, which refuses ambient capabilities and can map only one user.
//
// A service with the ambient CAP_SETUID that ISU prescribes needs no user namespace: Bubblewrap runs as root, and the
// program gets the service's user back. So it sees every uid as it is, and --cap-add counts with the real kernel.
import { usageError } from "../model/errors.ts";
import { effectiveUid } from "../sys/process.ts";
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
/** In the order of the kernel's numbers. */
const CAPABILITIES =
  `chown dac_override dac_read_search fowner fsetid kill setgid setuid setpcap linux_immutable
  net_bind_service net_broadcast net_admin net_raw ipc_lock ipc_owner sys_module sys_rawio sys_chroot sys_ptrace
  sys_pacct sys_admin sys_boot sys_nice sys_resource sys_time sys_tty_config mknod lease audit_write audit_control
  setfcap mac_override mac_admin syslog wake_alarm block_suspend audit_read perfmon bpf checkpoint_restore`
    .split(/\s+/);

/** Who starts the sandbox, and with which programs. */
export interface SandboxHost {
  readonly uid: number;
  readonly maySetUid: boolean;
  /** The capabilities that can be had at all. A container lacks some. */
  readonly bounding: readonly string[];
  readonly bwrap: string;
  readonly setpriv: string;
}

function ownCapabilities(set: "CapAmb" | "CapBnd"): string[] {
  const digits = new RegExp(`^${set}:\\s*(\\w+)`, "m").exec(Deno.readTextFileSync("/proc/self/status"))?.[1];
  const mask = BigInt(`0x${digits ?? 0}`);
  return CAPABILITIES.filter((_, bit) => (mask >> BigInt(bit) & 1n) === 1n);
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
  return { options: options.filter(([option = ""]) => !TIZEN_OPTIONS.includes(option)), program: rest };
}

/**
 * The capabilities that `--cap-add` and `--cap-drop` leave, in setpriv's notation. As in systemd, one that
 * cannot be had is left out.
 */
function capabilityList(options: readonly string[][], bounding: readonly string[]): string {
  let kept: string[] = [];
  for (const [option, value = ""] of options.filter(([option = ""]) => option.startsWith("--cap-"))) {
    const name = value.toLowerCase().replace(/^cap_/, "");
    if (name !== "all" && !CAPABILITIES.includes(name)) throw usageError(`there is no capability ${value}`);
    const named = name === "all" ? CAPABILITIES : [name];
    kept = option === "--cap-add" ? [...kept, ...named] : kept.filter((each) => !named.includes(each));
  }
  return ["-all", ...bounding.filter((name) => kept.includes(name)).map((name) => `+${name}`)].join(",");
}

/** The command that does what isu-sandbox's arguments ask. */
export function sandboxCommand(words: readonly string[], host: SandboxHost): string[] {
  const { uid, maySetUid, bwrap, setpriv } = host;
  const { options, program } = parse(words);
  if (uid === 0 || !maySetUid) {
    return [setpriv, ...NO_CAPABILITIES, bwrap, ...options.flat(), "--", ...program];
  }
  const kept = capabilityList(options, host.bounding);
  return [
    ...[setpriv, "--reuid=0", ...NO_CAPABILITIES],
    ...[bwrap, ...options.filter(([option = ""]) => !option.startsWith("--cap-")).flat(), "--"],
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

/** The shell line that turns this process's parent into the sandbox. */
export function sandboxLine(words: readonly string[]): string {
  const programs = { bwrap: findProgram("bwrap"), setpriv: findProgram("setpriv") };
  const command = sandboxCommand(words, {
    uid: effectiveUid(),
    maySetUid: ownCapabilities("CapAmb").includes("setuid"),
    bounding: ownCapabilities("CapBnd"),
    ...programs,
  });
  return `exec ${command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")}\n`;
}
