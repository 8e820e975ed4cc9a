import { bindLibc, cString, IS_X86_64, readCString } from "./libc.ts";

const libc = bindLibc({
  getenv: { parameters: ["buffer"], result: "pointer" },
  geteuid: { parameters: [], result: "u32" },
  syscall: { parameters: ["i32"], result: "i32" },
});
const limits = bindLibc({
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  umask: { parameters: ["u32"], result: "u32" },
});
const accounts = bindLibc({
  getpwnam: { parameters: ["buffer"], result: "pointer" },
  getgrnam: { parameters: ["buffer"], result: "pointer" },
});

// glibc has no gettid() before 2.30.
const SYS_GETTID = IS_X86_64 ? 186 : 178;
const RLIMIT_NOFILE = 7;
/** Where `pw_uid` and `gr_gid` are in their structs. */
const ID_OFFSET = 16;

/** Through libc, so that a program which logs needs no permission but FFI. An empty value counts as unset. */
export function environmentVariable(name: string): string | undefined {
  const value = libc().getenv(cString(name));
  return value === null ? undefined : readCString(value) || undefined;
}

export function effectiveUid(): number {
  return libc().geteuid();
}

export function threadId(): number {
  return libc().syscall(SYS_GETTID);
}

/** Raises the limit on open files toward `wanted`, and returns how many of those may be open. */
export function raiseFileLimit(wanted: number): number {
  const limit = new BigUint64Array(2);
  limits().getrlimit(RLIMIT_NOFILE, limit);
  const allowed = Math.min(wanted, Number(limit[1]));
  if (Number(limit[0]) < allowed) {
    limit[0] = BigInt(allowed);
    limits().setrlimit(RLIMIT_NOFILE, limit);
  }
  return allowed;
}

/** Returns the previous mask. */
export function setUmask(mask: number): number {
  return limits().umask(mask);
}

/** The id of a user or group, given by name or number. */
export function accountId(kind: "user" | "group", name: string): number | undefined {
  if (/^\d+$/.test(name)) return Number(name);
  const record = kind === "user" ? accounts().getpwnam(cString(name)) : accounts().getgrnam(cString(name));
  return record === null ? undefined : new Deno.UnsafePointerView(record).getUint32(ID_OFFSET);
}
