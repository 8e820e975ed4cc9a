/** What comes next in a version, from oldest to newest. */
function rank(part: string | undefined): number {
  if (part === "~") return 0;
  if (part === undefined) return 1;
  if (part === "^") return 2;
  return /^\d/.test(part) ? 4 : 3;
}

function compareParts(a: string | undefined, b: string | undefined): number {
  if (a === undefined || b === undefined || rank(a) !== rank(b)) return Math.sign(rank(a) - rank(b));
  const [left, right] = /^\d/.test(a) ? [BigInt(a), BigInt(b)] : [a, b];
  return left < right ? -1 : left > right ? 1 : 0;
}

/** -1, 0 or 1, in RPM's order, since that is where the versions come from: 1.0~rc1 < 1.0 < 1.9 < 1.10. */
export function compareVersions(a: string, b: string): number {
  const [left = [], right = []] = [a, b].map((version) => [...version.match(/\d+|[A-Za-z]+|[~^]/g) ?? []]);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const order = compareParts(left[index], right[index]);
    if (order !== 0) return order;
  }
  return 0;
}
