import type { Values } from "../../config/keys.ts";

/** Given what each process wants, which together is over the budget: the share of one that wants `demand`. */
type Method = (demands: readonly number[], budget: number) => (demand: number) => number;

/** Max-min fairness: the highest ceiling that keeps the total within the budget. Who wants less keeps it all. */
const equal: Method = (demands, budget) => {
  const sorted = Float64Array.from(demands).sort();
  let left = budget;
  let satisfied = 0;
  for (const demand of sorted) {
    if (demand * (sorted.length - satisfied) > left) break;
    left -= demand;
    satisfied++;
  }
  const ceiling = left / (sorted.length - satisfied);
  return (demand) => Math.min(demand, ceiling);
};

const proportional: Method = (demands, budget) => {
  const total = sum(demands);
  return (demand) => demand * budget / total;
};

const METHODS: Record<Values["qos_method"], Method> = { equal, proportional };

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** The limit for each demand: `Infinity` where it can be met, and never less than one entry. */
export function shareOut(method: Values["qos_method"], demands: readonly number[], budget: number): number[] {
  if (sum(demands) <= budget) return demands.map(() => Infinity);
  const shareOf = METHODS[method](demands, budget);
  return demands.map((demand) => {
    const share = Math.max(1, Math.floor(shareOf(demand)));
    return share < demand ? share : Infinity;
  });
}
