// What the browser keeps between visits. It may refuse to, and then nothing is kept.

export function loadList(key: string): string[] {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "[]").map(String);
  } catch {
    return [];
  }
}

export function storeList(key: string, list: readonly string[]): void {
  try {
    localStorage.setItem(key, JSON.stringify(list));
  } catch { /* Storage is off or full. */ }
}

export function toggled(list: readonly string[], item: string): string[] {
  return list.includes(item) ? list.filter((other) => other !== item) : [...list, item];
}
