import { Char } from "../model/char.ts";
import { NoBytes, type ReadBytes, type Window } from "./input.ts";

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

/** Reads text, however it was saved, as UTF-8 with line feeds. The window holds its start. */
export function plainTextReader(window: Window, encoding: string): ReadBytes {
  if (encoding !== "utf-8") return utf16Reader(window, encoding);
  return endsLinesInCr(window.unused()) ? crReader(window.read) : window.read;
}
