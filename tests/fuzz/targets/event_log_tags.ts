import { parseEventTags } from "../../../src/print/events/event_tags.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () => [utf8("# names\n42 answer (text|3)\r\n2722 battery (level|1|6),(up|2|s) # note\n")],
  run(input) {
    for (const [number, { name }] of parseEventTags(input, "tags").byNumber) {
      assert.equal(number, number >>> 0);
      assert.match(name, /^\w{1,255}$/);
    }
  },
} satisfies FuzzTarget;
