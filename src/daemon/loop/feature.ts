/** A running optional part of the daemon. One that is not asked for, or warns that it cannot work, starts as nothing. */
export interface Feature {
  /** Called on SIGHUP. */
  reopen?(): void;
  /** Called after the loop has ended and the writers' pipes have been emptied, in the order of starting. */
  stop(): void | Promise<void>;
}
