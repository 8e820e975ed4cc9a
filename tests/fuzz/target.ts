/** One parser under the fuzzer. Each file in `targets/` exports one as its default. */
export interface FuzzTarget {
  /** Valid inputs to start mutating from. */
  seeds(): Uint8Array[] | Promise<Uint8Array[]>;
  /** Parses the input. It throws only on a finding: an unexpected exception, or a result that breaks a rule. */
  run(input: Uint8Array): void | Promise<void>;
}
