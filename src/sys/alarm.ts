// A flag in memory that is raised when a time has passed, with no help from the event loop. A one-shot POSIX timer
// has libc run `time(&flag)` on a thread of its own, so looking at the flag costs one load where a clock costs a call.
import { bindLibc } from "./libc.ts";

const libc = bindLibc({ calloc: { parameters: ["u32", "u32"], result: "pointer" } });

const CLOCK_MONOTONIC = 1;
const SIGEV_THREAD = 2;
const Sigevent = { BYTES: 64, VALUE: 0, NOTIFY: 12, FUNCTION: 16 } as const;
/** struct itimerspec as 32-bit words. */
const Itimerspec = { WORDS: 8, VALUE_SEC: 4, VALUE_NSEC: 6 } as const;
const TIME_T_BYTES = 8;

export interface Alarm {
  /** Its first element is 0 from {@link set} until the time has passed. */
  readonly flag: Int32Array;
  set(delayMs: number): void;
}

function openAlarm(): Alarm | undefined {
  // The timer functions are in librt before glibc 2.34, and can be found through it ever since.
  const { symbols } = Deno.dlopen("librt.so.1", {
    timer_create: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
    timer_settime: { parameters: ["u64", "i32", "buffer", "pointer"], result: "i32" },
    time: { type: "pointer" },
  });
  // Never freed: the timer may fire after the worker that set it has ended.
  const cell = libc().calloc(1, TIME_T_BYTES);
  if (cell === null) return undefined;
  const event = new DataView(new ArrayBuffer(Sigevent.BYTES));
  event.setBigUint64(Sigevent.VALUE, Deno.UnsafePointer.value(cell), true);
  event.setInt32(Sigevent.NOTIFY, SIGEV_THREAD, true);
  event.setBigUint64(Sigevent.FUNCTION, Deno.UnsafePointer.value(symbols.time), true);
  const timer = new BigUint64Array(1);
  if (symbols.timer_create(CLOCK_MONOTONIC, new Uint8Array(event.buffer), timer) < 0) return undefined;
  const flag = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(cell, TIME_T_BYTES));
  const setting = new Uint32Array(Itimerspec.WORDS);
  const set = (delayMs: number): void => {
    setting[Itimerspec.VALUE_SEC] = delayMs / 1000;
    // A time of zero would stop the timer.
    setting[Itimerspec.VALUE_NSEC] = Math.max(1, (delayMs % 1000) * 1e6);
    flag[0] = 0;
    if (symbols.timer_settime(timer[0]!, 0, setting, null) < 0) flag[0] = 1;
  };
  return { flag, set };
}

/** An alarm that lasts as long as the process and never keeps it alive, or nothing where the system gives none. */
export function createAlarm(): Alarm | undefined {
  try {
    return openAlarm();
  } catch {
    return undefined;
  }
}
