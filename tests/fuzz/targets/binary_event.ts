import { parseEventTags } from "../../../src/print/events/event_tags.ts";
import { MALFORMED_MARK } from "../../../src/print/events/event_text.ts";
import { renderEvent } from "../../../src/print/events/readable.ts";
import { decodeEvent, encodeEvent } from "../../../src/protocol/android/binary_event.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry, utf8 } from "../../support/entries.ts";
import type { FuzzTarget } from "../target.ts";

const TAGS = parseEventTags(utf8("1 one (a|1|2),(b|2|3),(c|2|s),(d|5|6),(e|3),(f|4)"), "tags");

export default {
  seeds: () =>
    [[1024, 1500n, 90_000n, 0.5, "é", [[1], []]], ["text"], []].map((values) =>
      encodeEvent(1, values).slice() as Uint8Array
    ),
  run(input) {
    const shown = renderEvent(rawEntry({ tag: "", message: input }), TAGS, true);
    assert.match(shown.tag(), /^(one|\[(\d+|\?)\])$/);
    if (decodeEvent(input).isMalformed) assert.ok(shown.message().endsWith(MALFORMED_MARK));
    assert.ok(shown.messageLength <= 10 * input.length + 64);
  },
} satisfies FuzzTarget;
