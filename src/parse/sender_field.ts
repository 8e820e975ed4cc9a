import { Char } from "../model/char.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { NO_NUMBER, type Scanner } from "./scanner.ts";

/** logcat prints a user's name in place of the number if it has five letters or fewer. */
const ANDROID_USERS: Readonly<Record<string, number>> = {
  root: 0,
  radio: 1001,
  input: 1004,
  audio: 1005,
  log: 1007,
  mount: 1009,
  wifi: 1010,
  adb: 1011,
  media: 1013,
  dhcp: 1014,
  vpn: 1016,
  usb: 1018,
  drm: 1019,
  mdnsr: 1020,
  gps: 1021,
  mtp: 1024,
  nfc: 1027,
  clat: 1029,
  logd: 1036,
  lmkd: 1069,
  shell: 2000,
  cache: 2001,
  diag: 2002,
};
const FIRST_APP_UID = 10000;
const MAX_NAME_BYTES = 32;
const LOWER_A = 0x61;
const QUESTION_MARK = 0x3f;

/** A padded 32-bit number, or undefined. */
function id(scanner: Scanner): number | undefined {
  scanner.skipSpaces();
  // Android 2 printed thread ids in hexadecimal.
  if (scanner.skipText("0x")) return hexadecimal(scanner);
  const isNegative = scanner.skip(Char.MINUS);
  const value = scanner.digits(1, 10);
  if (value === NO_NUMBER || value > 0xffffffff) return undefined;
  return (isNegative ? -value : value) | 0;
}

function hexadecimal(scanner: Scanner): number | undefined {
  const match = scanner.match(/^[0-9a-f]+/, 8);
  return match === null ? undefined : parseInt(match[0], 16) | 0;
}

/** A number, or a user's name. `ABSENT` for a name that is not known. */
function idOrUser(scanner: Scanner): number | undefined {
  scanner.skipSpaces();
  if (scanner.skip(QUESTION_MARK)) return ABSENT;
  if (scanner.peek() < LOWER_A) return id(scanner);
  const [name, app] = scanner.match(/^(?:u0_a(\d{1,4})\b|[a-z][\w-]*)/, MAX_NAME_BYTES) ?? [];
  if (name === undefined) return undefined;
  if (app !== undefined) return FIRST_APP_UID + Number(app);
  return Object.hasOwn(ANDROID_USERS, name) ? ANDROID_USERS[name] : ABSENT;
}

/** Sets the entry's uid, pid and tid, but only if all three were found. */
export function setSender(
  entry: RawEntry,
  uid: number | undefined,
  pid: number | undefined,
  tid: number | undefined,
): boolean {
  if (uid === undefined || pid === undefined || tid === undefined) return false;
  entry.uid = uid;
  entry.pid = pid;
  entry.tid = tid;
  return true;
}

export function clearSender(entry: RawEntry): void {
  entry.uid = ABSENT;
  entry.pid = ABSENT;
  entry.tid = ABSENT;
}

/** DLog's `[Uuid, ]Ppid[, Ttid]` and `Uuid, pid`. */
export function parseDlogSender(scanner: Scanner, entry: RawEntry): boolean {
  const hasUid = scanner.skipText("U");
  const uid = hasUid ? idOrUser(scanner) : ABSENT;
  if (hasUid && !scanner.skipText(", ")) return false;
  if (!scanner.skipText("P")) return hasUid && setSender(entry, uid, id(scanner), ABSENT);
  const pid = id(scanner);
  return setSender(entry, uid, pid, scanner.skipText(", T") ? id(scanner) : ABSENT);
}

/** logcat's `[uid:]pid`, or with `hasTid` its `[uid:]pid:tid`. */
export function parseLogcatSender(scanner: Scanner, entry: RawEntry, hasTid: boolean): boolean {
  const start = scanner.at;
  const uid = idOrUser(scanner);
  if (scanner.skip(Char.COLON) && parseProcess(scanner, entry, uid, hasTid)) return true;
  scanner.at = start;
  return parseProcess(scanner, entry, ABSENT, hasTid);
}

function parseProcess(scanner: Scanner, entry: RawEntry, uid: number | undefined, hasTid: boolean): boolean {
  const pid = id(scanner);
  if (!hasTid) return setSender(entry, uid, pid, ABSENT);
  return scanner.skip(Char.COLON) && setSender(entry, uid, pid, id(scanner));
}

/** Parses a sender in DLog's or logcat's form, and the closing parenthesis. */
export function parseEnclosedSender(scanner: Scanner, entry: RawEntry, hasTid: boolean): boolean {
  const start = scanner.at;
  const found = parseDlogSender(scanner, entry) ||
    (scanner.at === start && parseLogcatSender(scanner, entry, hasTid));
  return found && scanner.skip(Char.CLOSE);
}

/** `[uid] pid tid` of logcat's `threadtime`, and the spaces after it. */
export function parseSenderColumns(scanner: Scanner, entry: RawEntry): boolean {
  const first = idOrUser(scanner);
  // Android 6 kept the colon after the uid.
  scanner.skip(Char.COLON);
  // Android Studio's `pid-tid` has no negative number in it.
  if (scanner.peek() === Char.MINUS) return false;
  const second = id(scanner);
  const third = id(scanner);
  scanner.skipSpaces();
  return third === undefined
    ? setSender(entry, ABSENT, first, second)
    : setSender(entry, first, second, third);
}
