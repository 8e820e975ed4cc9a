import type { OptionSpec } from "../src/tools/shared/getopt.ts";
import type { ToolDescription } from "../src/tools/shared/help.ts";

/** Values with these names in an option table or a usage line are completed as files. */
const FILE_VALUE = /\b(FILE|DIR|PATH|PACKAGE|CONFIG|ISU_CFG)\b/;

function quote(words: readonly string[]): string {
  return `'${words.join(" ").replaceAll("'", "'\\''")}'`;
}

function spellings(name: string, { short }: OptionSpec): string[] {
  return [...short ? [`-${short}`] : [], `--${name}`];
}

function offer(words: readonly string[]): string {
  return `mapfile -t COMPREPLY < <(compgen -W ${quote(words)} -- "$cur")`;
}

function offerFromSystem(flag: "-f" | "-c"): string {
  return `compopt -o filenames 2>/dev/null; mapfile -t COMPREPLY < <(compgen ${flag} -- "$cur")`;
}

function valueCase([name, spec]: [string, OptionSpec]): string {
  const action = spec.choices
    ? offer(spec.choices)
    : FILE_VALUE.test(spec.value!)
    ? offerFromSystem("-f")
    : ":";
  return `    ${spellings(name, spec).join("|")}) ${action}; return ;;`;
}

/** Operands are what the usage lines show: a command word first, a program, or files. */
function operandAction({ usage }: ToolDescription): string {
  const commands = usage.flatMap((line) => /^[a-z][a-z-]*/.exec(line) ?? []);
  const operands = usage.join(" ").replace(
    /--?[a-z-]+ [A-Z]+(?![A-Z])/g,
    (text) => text.startsWith("-- ") ? text : "",
  );
  const action = /PROGRAM/.test(operands)
    ? offerFromSystem("-c")
    : FILE_VALUE.test(operands)
    ? offerFromSystem("-f")
    : ":";
  return commands.length === 0
    ? action
    : `if ((COMP_CWORD == 1)); then ${offer(commands)}; else ${action}; fi`;
}

/** A script for bash, which needs nothing from the bash-completion package. */
export function completionScript(tool: ToolDescription): string {
  const options = Object.entries(tool.options);
  return `_${tool.name}() {
  local cur=\${COMP_WORDS[COMP_CWORD]} prev=\${COMP_WORDS[COMP_CWORD-1]}
  COMPREPLY=()
  # Bash splits --option=value into three words.
  if [[ $cur == = ]]; then cur=; elif [[ $prev == = ]]; then prev=\${COMP_WORDS[COMP_CWORD-2]}; fi
  case $prev in
${options.filter(([, { value }]) => value !== undefined).map(valueCase).join("\n")}
  esac
  case $cur in
    -*) ${offer(options.flatMap(([name, spec]) => spellings(name, spec)))} ;;
    *) ${operandAction(tool)} ;;
  esac
}
complete -F _${tool.name} ${tool.name}
`;
}
