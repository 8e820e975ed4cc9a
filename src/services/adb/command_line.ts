// As much of the shell's syntax as adb's clients use. Nothing here is ever given to a shell.
import { usageError } from "../../model/errors.ts";

const MAX_COMMANDS = 64;

export interface Command {
  words: string[];
  /** Whether `&&` came before it. */
  needsSuccess: boolean;
  stderr: "kept" | "discarded" | "with-stdout";
}

const SEPARATOR = /[ \t]*(&&|;|\n|$)/y;
const REDIRECTION = /[ \t]*2> ?(\/dev\/null|&1)(?![^\s;&])/y;
const WORD = /[ \t]*((?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^ \t\n'"\\;&|<>()])+)/ys;
const WORD_PART = /'([^']*)'|"((?:\\.|[^"\\])*)"|\\(.)|[^'"\\]+/gs;
const EXPANSION = /`|\$[\w{(]/;

function withoutExpansion(text: string): string {
  if (EXPANSION.test(text.replace(/\\./gs, " "))) throw usageError("there is no shell to expand $ or `");
  return text;
}

function unquote(word: string): string {
  return word.replace(
    WORD_PART,
    (plain: string, single?: string, double?: string, escaped?: string): string =>
      single ?? escaped ??
        (double === undefined
          ? withoutExpansion(plain)
          : withoutExpansion(double).replace(/\\([$`"\\])/g, "$1")),
  );
}

function refusal(rest: string): Error {
  const [character = ""] = rest.trimStart();
  return usageError(
    `'"\\`.includes(character)
      ? `a ${character} is left open`
      : `there is no shell for '${character}': do that on your host, outside the quotes`,
  );
}

/** Splits a line into commands, or throws if it needs a real shell. */
export function parseCommandLine(line: string): Command[] {
  const commands: Command[] = [];
  let command: Command = { words: [], needsSuccess: false, stderr: "kept" };
  let at = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(line);
    at += match?.[0].length ?? 0;
    return match?.[1];
  };
  for (;;) {
    const separator = take(SEPARATOR);
    if (separator !== undefined) {
      if (command.words.length > 0) commands.push(command);
      if (commands.length > MAX_COMMANDS) {
        throw usageError(`a line may have at most ${MAX_COMMANDS} commands`);
      }
      if (separator === "") return commands;
      command = { words: [], needsSuccess: separator === "&&", stderr: "kept" };
      continue;
    }
    const target = take(REDIRECTION);
    if (target !== undefined) {
      command.stderr = target === "&1" ? "with-stdout" : "discarded";
      continue;
    }
    const word = take(WORD);
    if (word === undefined) throw refusal(line.slice(at));
    command.words.push(unquote(word));
  }
}
