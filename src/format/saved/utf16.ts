import { NoBytes, type ReadBytes, type Window } from "./input.ts";

const encoder = new TextEncoder();

/** Reads UTF-16 as UTF-8. What is not valid becomes U+FFFD. */
export function utf16Reader(window: Window, encoding: string): ReadBytes {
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
