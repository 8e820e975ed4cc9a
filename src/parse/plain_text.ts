import { Char } from "../model/char.ts";
import { lengthBeforeNul } from "../sys/find_nul.ts";
import { NoBytes, type ReadBytes, type Window } from "./input.ts";
import { jsonRecordReader } from "./json_records.ts";

const encoder = new TextEncoder();

/** Reads UTF-16 as UTF-8. What is not valid becomes U+FFFD. */
function utf16Reader(window: Window, encoding: string): ReadBytes {
  const decoder = new TextDecoder(encoding);
  let text = "";
  return (into) => {
    if (text === "") {
      const result = window.start < window.end ? 1 : window.fill();
      if (result < 0) return result;
      text = decoder.decode(window.unused(), { stream: result !== NoBytes.END });
      window.start = window.end;
      if (text === "") return result === NoBytes.END ? result : NoBytes.BUSY;
    }
    const { read, written } = encoder.encodeInto(text, into);
    text = text.slice(read);
    return written;
  };
}

function endsLinesInCr(head: Uint8Array): boolean {
  const first = head.indexOf(Char.CR);
  return first >= 0 && (head[first + 1] ?? Char.CR) !== Char.CR && !head.includes(Char.LF);
}

function crReader(read: ReadBytes): ReadBytes {
  return (into) => {
    const result = read(into);
    for (let at = 0; at < result; at++) if (into[at] === Char.CR) into[at] = Char.LF;
    return result;
  };
}

/** A power cut or `copytruncate` leaves a run of NULs, of any length. It counts as the end of a line. */
function nulReader(read: ReadBytes): ReadBytes {
  let last: number = Char.LF;
  return (into) => {
    const result = read(into);
    if (result <= 0) return result;
    let length = lengthBeforeNul(into, result);
    last = into[length - 1] ?? last;
    for (let at = length; at < result; at++) {
      if (into[at] === Char.NUL && last === Char.LF) continue;
      last = into[at] || Char.LF;
      into[length++] = last;
    }
    return length || NoBytes.BUSY;
  };
}

/** Reads text, however it was saved, as UTF-8 with an entry on each line. The window holds its start. */
export function plainTextReader(window: Window, encoding: string): ReadBytes {
  const read = encoding !== "utf-8"
    ? utf16Reader(window, encoding)
    : endsLinesInCr(window.unused())
    ? crReader(window.read)
    : window.read;
  return jsonRecordReader(nulReader(read));
}
