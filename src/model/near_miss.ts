/** The edits that turn one word into another, where swapping two neighbours is one. */
function distance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, index) => index)];
  for (let i = 1; i <= from.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]];
    for (let j = 1; j <= to.length; j++) {
      const isSwap = i > 1 && j > 1 && from[i - 1] === to[j - 2] && from[i - 2] === to[j - 1];
      const replaced = above[j - 1]! + (from[i - 1] === to[j - 1] ? 0 : 1);
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, isSwap ? rows[i - 2]![j - 2]! + 1 : i + j);
    }
    rows.push(row);
  }
  return rows[from.length]![to.length]!;
}

/** The name that a mistyped or shortened word probably stands for. */
export function nearMiss(word: string, names: readonly string[]): string | undefined {
  const typed = word.toLowerCase().slice(0, 64);
  for (let edits = 0; edits <= (typed.length < 3 ? 0 : typed.length < 6 ? 1 : 2); edits++) {
    const name = names.find((name) => distance(typed, name.toLowerCase()) === edits);
    if (name !== undefined) return name;
  }
  return typed.length < 3 ? undefined : names.find((name) => name.startsWith(typed));
}
