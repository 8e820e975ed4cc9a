/* Prints the CPU time in nanoseconds of a call that the config, or with an argument the minimum priority, drops. */
#include <dlog.h>
#include <stdio.h>
#include <time.h>

enum { CALLS = 20000000 };

int main(int count, char **words) {
  (void)words;
  if (count > 1) dlog_set_minimum_priority(DLOG_INFO);
  dlog_print(DLOG_DEBUG, "bench", "the one that a limit allows");
  clock_t start = clock();
  int written = 0;
  for (int index = 0; index < CALLS; index++) written |= dlog_print(DLOG_DEBUG, "bench", "entry %d", index);
  printf("%f\n", (double)(clock() - start) * 1e9 / CLOCKS_PER_SEC / CALLS);
  return written != 0;
}
