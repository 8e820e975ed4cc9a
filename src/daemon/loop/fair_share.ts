import type { Credentials } from "../../sys/socket.ts";

function largestGroup<T>(items: Iterable<T>, keyOf: (item: T) => number): T[] {
  let largest: T[] = [];
  for (const group of Map.groupBy(items, keyOf).values()) if (group.length > largest.length) largest = group;
  return largest;
}

/** What the greediest process of the greediest user holds, in the given order. It is the one to give way. */
export function greediest<T>(held: Iterable<T>, peerOf: (item: T) => Credentials): T[] {
  return largestGroup(largestGroup(held, (item) => peerOf(item).uid), (item) => peerOf(item).pid);
}
