import { parseDatagram } from "../../support/syslog_parsing.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () =>
    [
      "<11>Oct  1 22:14:15 tv sshd[42]: text\n",
      '<165>1 2003-10-11T22:14:15.003+09:00 host app 1 ID [timeQuality a="1"][x@1 k="\\"]"] \ufefftext',
      "<12>no tag\0",
    ].map((text) => new TextEncoder().encode(text)),
  run: (input) => void parseDatagram(input),
} satisfies FuzzTarget;
