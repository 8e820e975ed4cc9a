import fc from "fast-check";
import { type Loss, lossMessage, parseLoss } from "../../../src/model/loss.ts";
import { assert } from "../../support/assert.ts";

Deno.test("a loss is parsed back from its text, whatever its details hold", () => {
  const [count, number, text] = [fc.nat(), fc.nat(), fc.string({ unit: "binary", maxLength: 40 })];
  const cause = (code: string) => fc.constant(code);
  const losses = fc.oneof(
    fc.record({ cause: cause("overtaken"), count }),
    fc.record({ cause: cause("write-failed"), count, error: text }),
    fc.record({
      cause: cause("limited"),
      count,
      pid: number,
      entries: number,
      scope: text.map((t) => ` for ${t}`),
    }),
    fc.record({ cause: cause("qos"), count, who: text, entries: number, seconds: number }),
    fc.record({ cause: cause("pipe-damaged"), count, pid: number, what: text, bytes: number }),
  );
  fc.assert(
    fc.property(losses, (loss) => assert.deepEqual(parseLoss(lossMessage(loss as Loss)), { ...loss })),
    { seed: 1 },
  );
});

Deno.test("a tag cannot make a limit's notice pass for one about QoS", () => {
  const scope = " for x was over its QoS share of 1 per 1 s";
  assert.equal(
    parseLoss(lossMessage({ cause: "limited", pid: 1, entries: 1, scope, count: 9 }))?.cause,
    "limited",
  );
});

Deno.test("other text is no loss", () => {
  for (
    const text of [
      "",
      "3 entries lost",
      "3 entries lost: of a later release's cause",
      "the writers overtook this reader",
    ]
  ) {
    assert.equal(parseLoss(text), undefined);
  }
});
