import { Budget, CROWD, MAX_ACCOUNTS } from "../../../../src/daemon/qos/budget.ts";
import { shareOut } from "../../../../src/daemon/qos/methods.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

const anyDemands = fc.array(fc.oneof(fc.nat(5), fc.nat(3000)), { minLength: 1, maxLength: 12 });
const anyBudget = fc.integer({ min: 50, max: 2000 });
const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

/** Has each process offer its entries, all of one before the next. Returns how many were stored. */
function offer(budget: Budget, demands: number[]) {
  return demands.map((demand, index) =>
    Array.from({ length: demand }).filter(() => budget.spend(budget.account(index + 1))).length
  );
}

Deno.test("each method hands out the whole budget, to within an entry for each process", () => {
  fc.assert(
    fc.property(
      fc.constantFrom("equal", "proportional"),
      anyDemands,
      anyBudget,
      (method, demands, budget) => {
        const granted = shareOut(method, demands, budget).map((limit, index) =>
          Math.min(limit, demands[index]!)
        );
        assert.ok(Math.abs(sum(granted) - Math.min(budget, sum(demands))) <= demands.length);
      },
    ),
  );
});

Deno.test("equal limits only the loudest, and all of them alike", () => {
  assert.deepEqual(shareOut("equal", [1000, 2, 18, 60], 100), [40, Infinity, Infinity, 40]);
  assert.deepEqual(shareOut("proportional", [900, 100], 100), [90, 10]);
});

Deno.test("under equal, a process within an even share loses nothing, in any period or order", () => {
  fc.assert(fc.property(fc.array(anyDemands, { maxLength: 3 }), anyBudget, (periods, entries) => {
    const budget = new Budget(entries, "equal");
    for (const demands of periods) {
      for (const [index, stored] of offer(budget, demands).entries()) {
        assert.ok(stored >= Math.min(demands[index]!, Math.floor(entries / 12)));
      }
      budget.startPeriod(true);
    }
  }));
});

Deno.test("from the second period of a steady flood, the total is within the budget", () => {
  fc.assert(fc.property(anyDemands, anyBudget, (demands, entries) => {
    const budget = new Budget(entries, "equal");
    offer(budget, demands);
    budget.startPeriod(true);
    assert.ok(sum(offer(budget, demands)) <= entries);
  }));
});

Deno.test("a process that obeys its limit stays limited while it holds entries back, and no longer", () => {
  const budget = new Budget(100, "equal");
  offer(budget, [500]);
  budget.startPeriod(true);
  offer(budget, [100]);
  budget.account(1).holdsBack = true;
  budget.startPeriod(true);
  assert.equal(budget.account(1).limit, 100);
  offer(budget, [100]);
  budget.startPeriod(true);
  assert.equal(budget.account(1).limit, Infinity);
});

Deno.test("the table of processes is bounded", () => {
  const budget = new Budget(100, "equal");
  offer(budget, Array(MAX_ACCOUNTS).fill(1));
  assert.equal(budget.account(MAX_ACCOUNTS).key, MAX_ACCOUNTS);
  assert.equal(budget.account(999_999).key, CROWD);
});
