/** `QueueAt` and `zero-copy` become `QUEUE_AT` and `ZERO_COPY`. */
export function cName(name: string): string {
  return name.replace(/([a-z])([A-Z])/g, "$1_$2").replaceAll("-", "_").toUpperCase();
}

/** A `#define` for each number, string and list of strings. An object's members get its name in front. */
export function definitions(values: object, prefix = ""): string[] {
  return Object.entries(values).flatMap(([name, value]) => {
    const defined = prefix + cName(name);
    if (typeof value === "function") return [];
    if (Array.isArray(value)) return `#define ${defined} ${JSON.stringify(value).slice(1, -1)}`;
    if (typeof value === "object") return definitions(value, `${defined}_`);
    return `#define ${defined} ${typeof value === "string" ? JSON.stringify(value) : `(${value})`}`;
  });
}
