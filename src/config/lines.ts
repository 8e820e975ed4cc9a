/** One `key=value` line. */
export interface Assignment {
  key: string;
  text: string;
  /** `FILE:LINE`, or `default`. */
  source: string;
}

/** What was wrong with config files. Each message starts with the file and line. */
export interface Findings {
  /** These fail a check of the config. The key keeps its earlier value, or gets its safest. */
  errors: string[];
  warnings: string[];
}

/** The encoding that a file's first bytes show, by a byte-order mark or by the zeros of UTF-16. */
export function detectEncoding(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "utf-16be" : "utf-8";
}

/** Splits a file, however it was saved, into assignments. */
export function parseLines(bytes: Uint8Array, file: string, findings: Findings): Assignment[] {
  const assignments: Assignment[] = [];
  const lines = new TextDecoder(detectEncoding(bytes)).decode(bytes).split(/\r\n|\r|\n/);
  for (const [index, untrimmed] of lines.entries()) {
    // Old DOS editors end a file with Ctrl-Z.
    const line = untrimmed.replace("\x1a", "").trim();
    if (line === "" || line.startsWith("#")) continue;
    const source = `${file}:${index + 1}`;
    const equals = line.indexOf("=");
    if (line.includes("\ufffd") || line.includes("\0")) {
      findings.errors.push(`${source}: the line is not UTF-8 or UTF-16 text; save the file as UTF-8`);
    } else if (equals <= 0) {
      findings.warnings.push(`${source}: ignored, because it is not key=value: ${line.slice(0, 80)}`);
    } else {
      if (/\s#/.test(line.slice(equals))) {
        findings.warnings.push(
          `${source}: '#' is part of the value here; put a comment on a line of its own`,
        );
      }
      assignments.push({ key: line.slice(0, equals).trim(), text: line.slice(equals + 1).trim(), source });
    }
  }
  return assignments;
}
