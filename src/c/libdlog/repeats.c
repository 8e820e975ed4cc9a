/* Folds entries that equal one delivered within the interval, and reports how many. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "../shared/rules.h"
#include "filters.h"

/* A circle, oldest first, which is also the order in which they expire. Entries are compared by a 64-bit hash. */
static struct original {
  uint64_t hash;
  int64_t end_ms;
  struct writer *writer;
  int priority;
  uint32_t repeats;
} originals[MAX_REMEMBERED_ENTRIES];
/* Apart, so that only an entry with repeats touches these pages. */
static char tags[MAX_REMEMBERED_ENTRIES][MAX_TAG_BYTES + 1];
static size_t first, count;

static size_t place_of(size_t index) { return (first + index) % MAX_REMEMBERED_ENTRIES; }

static void drop_oldest(void) {
  const struct original *oldest = &originals[first];
  if (oldest->repeats > 0) {
    char wording[WORDING_BYTES];
    snprintf(wording, sizeof wording, LOSS_FOLDED, getpid(), tags[first], PRIORITY_LETTERS[oldest->priority]);
    report_held(oldest->writer, HELD_CAUSE_FOLDED, oldest->repeats, wording);
  }
  count--;
  first = count > 0 ? place_of(1) : 0;
}

void expire_repeats(int64_t now_ms, int64_t *due_ms) {
  while (count > 0 && originals[first].end_ms <= now_ms) drop_oldest();
  for (size_t index = 0; index < count; index++) {
    const struct original *original = &originals[place_of(index)];
    if (original->repeats > 0 && original->end_ms < *due_ms) *due_ms = original->end_ms;
  }
}

bool is_repeat(struct writer *writer, const struct entry *entry, int64_t *due_ms) {
  const int *settings = writer->config->numbers;
  int64_t now_ms = monotonic_ms();
  while (count > 0 && originals[first].end_ms <= now_ms) drop_oldest();
  /* The message and the tag are adjacent, so the tag's length says where they part. */
  uint64_t hash = hash_bytes(HASH_START + (entry->tag_bytes << 8), entry->message, entry->message_bytes + entry->tag_bytes);
  for (size_t index = 0; index < count; index++) {
    struct original *original = &originals[place_of(index)];
    if (original->hash != hash || original->writer != writer || original->priority != entry->priority) continue;
    if (original->repeats++ == 0) {
      memcpy(tags[place_of(index)], entry->tag, entry->tag_bytes + 1);
      start_holding(writer, original->end_ms);
      if (original->end_ms < *due_ms) *due_ms = original->end_ms;
    }
    hold_entry(writer, HELD_CAUSE_FOLDED);
    return true;
  }
  bool keeps_one = settings[KEY_DEDUPLICATE_METHOD] == DEDUPLICATE_METHOD_ONLY_IDENTICAL_NEIGHBOURS;
  if (count == (keeps_one ? 1 : MAX_REMEMBERED_ENTRIES)) drop_oldest();
  originals[place_of(count++)] =
      (struct original){hash, now_ms + settings[KEY_DEDUPLICATE_INTERVAL_MS], writer, entry->priority, 0};
  return false;
}

void forget_repeats(void) { first = count = 0; }
