import type { Hints } from "../shared/getopt.ts";

const ADVICE: readonly (readonly [flags: string, advice: string])[] = [
  ["--follow -f --file", "following is the default, and -T N starts with the last N entries"],
  ["--lines", "-t N prints the last N entries"],
  ["--unit --user-unit --process --package -u --sort-size", "--name NAME chooses a program"],
  ["--identifier --tail", "a bare TAG or --tag TEXT chooses a tag"],
  ["--priority --level -p", "'*:W' or --query level:warn chooses by priority"],
  ["--dmesg --kernel -k", "-b kmsg reads the kernel's log"],
  ["--output -o", "-v FORMAT chooses a layout"],
  ["--json", "-v json prints JSON lines"],
  ["--pretty", "-v pretty is the layout for people"],
  ["--utc", "-v UTC prints times in UTC"],
  ["-S", "--since TIME starts at a time"],
  ["-U", "--until TIME ends at a time"],
  ["--cursor --after-cursor --show-cursor", "--cursor-file FILE keeps a position"],
  ["--no-pager --pager-end", "there is no pager: -d prints the log and exits"],
  ["--disk-usage", "-g prints the buffers' sizes"],
  ["--directory -D", "--dumpfile FILE... reads saved logs"],
  ["-e --output-buffer", "--grep RE chooses by message"],
  ["-i --ignore-case --case-sensitive", "--grep ignores case unless it has a capital"],
];

/** For those who type what journalctl, logcat or grep takes. */
export const HINTS: Hints = new Map(
  ADVICE.flatMap(([flags, advice]) => flags.split(" ").map((flag) => [flag, advice] as const)),
);
