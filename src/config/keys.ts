import { BUFFERS, CORE_BUFFERS } from "../model/buffer.ts";
import { DISPLAY_NAMES } from "../model/layout_names.ts";
import { TIMESTAMPS } from "../model/timestamp.ts";
import {
  absolutePath,
  absolutePaths,
  account,
  anyText,
  flag,
  integer,
  oneOf,
  oneOfOrOff,
  orOff,
  path,
  rights,
  size,
  type ValueType,
} from "./value_types.ts";

/** A key's type, its default as it would be written and, if it protects something, the value after a bad line. */
export type KeySpec<T> = readonly [type: ValueType<T>, fallback: string, safest: string | undefined];

export const BACKEND_NAMES = ["pipe", "logger", "zero-copy", "null"] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

/** One key for each buffer. `*` in the name and the default stands for the buffer. */
function each<const B extends string, const Before extends string, const After extends string, T>(
  buffers: readonly B[],
  name: `${Before}*${After}`,
  type: ValueType<T>,
  fallback: string,
  safest?: string,
): Record<`${Before}${B}${After}`, KeySpec<T>> {
  const rows = buffers.map((
    buffer,
  ) => [name.replace("*", buffer), key(type, fallback.replace("*", buffer), safest)]);
  return Object.fromEntries(rows);
}

function key<T>(type: ValueType<T>, fallback: string, safest?: string): KeySpec<T> {
  return [type, fallback, safest];
}

const HOUR_MS = 3_600_000;

/** Every key with a fixed name. */
export const KEYS = {
  backend: key(oneOf(["auto", ...BACKEND_NAMES]), "auto"),
  runtime_dir: key(absolutePath, "/run/dlog"),
  ...each(BUFFERS, "*_size", size("16K", "1G"), "1048576"),
  ...each(CORE_BUFFERS, "*_write_sock", path, "*.wr"),
  ...each(CORE_BUFFERS, "*_write_sock_rights", rights, "0222", "0220"),
  ...each(CORE_BUFFERS, "*_write_sock_owner", orOff(account), ""),
  ...each(CORE_BUFFERS, "*_write_sock_group", orOff(account), "log", "off"),
  ...each(BUFFERS, "*_ctl_sock", path, "*.ctl"),
  ...each(BUFFERS, "*_ctl_sock_rights", rights, "0220", "0200"),
  ...each(BUFFERS, "*_ctl_sock_owner", orOff(account), ""),
  ...each(BUFFERS, "*_ctl_sock_group", orOff(account), "log", "off"),
  write_timeout_ms: key(integer(0, HOUR_MS), "100"),

  main: key(absolutePath, "/dev/log_main"),
  radio: key(absolutePath, "/dev/log_radio"),
  system: key(absolutePath, "/dev/log_system"),
  apps: key(absolutePath, "/dev/log_events"),
  logger_dev_throttling: key(integer(0, HOUR_MS), "0"),
  ...each(CORE_BUFFERS, "logger_dev_throttling_*", orOff(integer(0, HOUR_MS)), ""),
  zero_copy_path: key(path, "zero-copy"),
  zero_copy_size: key(size("1M", "1G"), "32M"),

  plog: key(flag, "1"),
  ...each(CORE_BUFFERS, "enable_*", flag, "1"),
  enable_dotnet_api: key(flag, "1"),
  enable_native_api: key(flag, "1"),
  ...each(CORE_BUFFERS, "stdout_enable_*", flag, "1"),
  debugmode: key(flag, "1"),
  limiter: key(flag, "1"),
  limiter_apply_to_all_buffers: key(flag, "1"),
  dynamic_config_path: key(orOff(path), "filters.d"),
  deduplicate_method: key(oneOfOrOff(["only_identical_neighbours", "all_identical_logs"]), "off"),
  deduplicate_interval_ms: key(integer(0, HOUR_MS), "1"),
  qos_max_throughput_logs: key(orOff(integer(1, 1e9)), "off"),
  qos_max_throughput_bytes: key(orOff(size("1K", "1G")), "off"),
  qos_refresh_rate_s: key(integer(1, 86_400), "60"),
  qos_method: key(oneOf(["equal", "proportional"]), "equal"),

  enable_secure_logs: key(flag, "1", "0"),
  enable_critical: key(flag, "1"),
  critical_path: key(absolutePath, "/var/log/dlog/critical"),
  critical_size: key(size("4K", "1G"), "1M"),
  stash_failed_log_method: key(orOff(oneOf(["critical"])), "off"),

  keep_boots: key(integer(0, 1000), "0"),
  boots_path: key(absolutePath, "/var/log/dlog/boots"),
  boots_size: key(size("1M", "256M"), "16M"),
  boot_id_path: key(absolutePath, "/proc/sys/kernel/random/boot_id"),
  pstore_paths: key(absolutePaths, "/sys/fs/pstore:/var/lib/systemd/pstore:/run/dlog-pstore"),

  handle_kmsg: key(flag, "1"),
  kmsg_device: key(absolutePath, "/dev/kmsg"),
  syslog_force: key(flag, "0"),
  syslog_socket: key(absolutePath, "/dev/log"),
  handle_logd: key(flag, "0"),
  logd_socket_dir: key(absolutePath, "/dev/socket"),
  event_log_tags: key(absolutePath, "/etc/event-log-tags"),
  epoll_time_ms: key(integer(0, HOUR_MS), "1000"),

  upload_url: key(anyText, ""),
  upload_buffers: key(anyText, "all"),
  upload_query: key(anyText, ""),
  upload_interval_ms: key(integer(0, 24 * HOUR_MS), "5000"),
  upload_device_name: key(anyText, ""),
  ...each(["headers", "ca", "cert", "key"], "upload_*_file", orOff(absolutePath), ""),
  upload_state_path: key(absolutePath, "/var/lib/dlog-upload"),

  sort_by: key(oneOf(TIMESTAMPS), "sent_mono"),
  util_sorting_time_window: key(integer(0, HOUR_MS), "10"),
  util_sorting_buffer_size: key(integer(0, 10_000_000), "131072"),
  util_default_format: key(oneOf(DISPLAY_NAMES), "brief"),

  // Tizen's own dlog.conf sets these. No program writes to the two buffers, so they have no effect.
  ...each(["kmsg", "syslog"], "*", anyText, ""),
  ...each(["kmsg", "syslog"], "*_write_sock", anyText, ""),
  ...each(["kmsg", "syslog"], "*_write_sock_rights", anyText, ""),
} as const;

export type Key = keyof typeof KEYS;

/** The typed value of every key. */
export type Values = { readonly [K in Key]: ReturnType<(typeof KEYS)[K][0]> };

/** The table's name for a key as written, or `undefined`. */
export function canonicalKey(written: string): Key | undefined {
  const name = written.toLowerCase().replace("_conn_sock", "_write_sock");
  return Object.hasOwn(KEYS, name) ? name as Key : undefined;
}
