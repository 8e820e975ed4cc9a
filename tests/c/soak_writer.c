/* The twin of tests/soak/writer.ts, with the messages of tests/soak/numbered.ts: soak_writer NUMBER OUTCOME_FILE BURST */
#include <dlog.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONG_WORDS = 7000, WORD_BYTES = 7 };

static uint32_t random_below(uint32_t *seed, uint32_t bound) {
  *seed += 0x6d2b79f5;
  uint32_t mixed = (*seed ^ *seed >> 15) * (*seed | 1);
  mixed ^= mixed + (mixed ^ mixed >> 7) * (mixed | 61);
  return (mixed ^ mixed >> 14) % bound;
}

static char *put_word(char *into, uint32_t number) {
  size_t digits = 1;
  for (uint32_t rest = number; rest >= 36; rest /= 36) digits++;
  for (size_t at = digits; at > 0; at--, number /= 36) into[at - 1] = "0123456789abcdefghijklmnopqrstuvwxyz"[number % 36];
  into[digits] = ' ';
  return into + digits + 1;
}

int main(int count, char **words) {
  static char text[LONG_WORDS * WORD_BYTES + 1];
  if (count != 4) return 2;
  uint32_t writer = (uint32_t)strtoul(words[1], NULL, 10), pauses = writer, burst = (uint32_t)strtoul(words[3], NULL, 10);
  int outcomes = open(words[2], O_WRONLY);
  for (uint32_t sequence = 0;; sequence++) {
    uint32_t seed = writer * 1000003 + sequence;
    char *end = text;
    uint32_t left = random_below(&seed, 500) == 0 ? LONG_WORDS : random_below(&seed, 12);
    for (; left > 0; left--) end = put_word(end, random_below(&seed, 1U << 31));
    *end = 0;
    int result = print_log(DLOG_INFO, "soak", "%u %u %sé.", writer, sequence, text);
    if (write(outcomes, result > 0 ? "A" : "F", 1) != 1) return 1;
    if (random_below(&pauses, burst) == 0) usleep(random_below(&pauses, 80) * 1000);
  }
}
