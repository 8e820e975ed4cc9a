const TOKEN = /"(?:\\.|[^"\\])*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s{}[\],:"]+/g;
const MAX_INDENT = 32;
const MAX_TRIES = 8;

export interface JsonToken {
  kind: "key" | "string" | "literal" | "mark";
  text: string;
}

function isJson(text: string): boolean {
  try {
    return Object.keys(JSON.parse(text)).length > 0;
  } catch {
    return false;
  }
}

/** The JSON object or array that ends a message, and the words before it. */
export function splitJson(message: string): { before: string; json: string } | undefined {
  for (const { index } of message.matchAll(/\{\s*"|^\s*\[|\[\s*[{"]/g).take(MAX_TRIES)) {
    const json = message.slice(index);
    if (isJson(json)) return { before: message.slice(0, index).trimEnd(), json };
  }
  return undefined;
}

/** Lays valid JSON out token by token. Parsing it would round long numbers, and reorder or drop keys. */
export function layOutJson(json: string): JsonToken[] {
  const tokens = json.match(TOKEN) ?? [];
  let depth = 0;
  const newLine = (change: number): string => `\n${"  ".repeat(Math.min(depth += change, MAX_INDENT))}`;
  return tokens.map((text, index): JsonToken => {
    if (text === "{" || text === "[" || text === ",") {
      return { kind: "mark", text: text + newLine(text === "," ? 0 : 1) };
    }
    if (text === "}" || text === "]") return { kind: "mark", text: newLine(-1) + text };
    if (text === ":") return { kind: "mark", text: ": " };
    return { kind: tokens[index + 1] === ":" ? "key" : text.startsWith('"') ? "string" : "literal", text };
  });
}
