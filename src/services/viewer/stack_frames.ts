/** A frame of Java, JavaScript or .NET, Java's `... 5 more`, a native backtrace's `#00`, or a kernel's `name+0x1c/0x40`. */
const FRAME =
  /^(?:\s+at \S|\s+\.\.\. \d+ more|\s*#\d+ +(?:pc |0x)|\s*\d+: .*\(0x[\da-f]+\)|\s+(?:\? )?[\w.]+\+0x[\da-f]+\/0x)/;
const MAX_TESTED_CHARACTERS = 200;

/** Whether a line is part of a stack trace, and so can be folded under the line before it. */
export function isStackFrame(line: string): boolean {
  return FRAME.test(line.slice(0, MAX_TESTED_CHARACTERS));
}
