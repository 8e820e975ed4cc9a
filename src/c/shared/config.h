/* The part of dlog.conf that writers obey. The keys, their defaults and the enums are generated. */
#pragma once
#include "system.h"

/* One rule's count. Only libdlog's filters use it. */
struct meter {
  /* When the present window ends, or 0 if none has started. */
  int64_t end_ms;
  uint32_t used, held[CORE_BUFFERS];
};

enum { ANY_PRIORITY = 0, NO_PID = -1, UNLIMITED = MAX_LIMIT + 1 };

/* A limiter line. It is about a pid, or else about a tag and a priority. */
struct rule {
  int pid, priority;
  uint32_t per_minute;
  size_t tag_bytes;
  struct meter meter;
  char tag[MAX_TAG_BYTES + 2];
};

struct config {
  char paths[PATH_KEYS][PATH_BYTES];
  /* By key. A choice is its place in the key's list. */
  int numbers[KEYS];
  bool is_set[KEYS];
  struct pages rules;
};

/* What a file of dynamic rules is judged by. */
struct findings {
  int settings, faults;
  bool has_header, has_footer;
};

/* Reads the main file and its drop-ins, over the defaults. Bad lines are passed over. */
void load_config(struct config *config);
/* Applies a file's bytes, however it was saved. It changes them. */
struct findings apply_config(struct config *config, struct pages *file);

static inline struct rule *rules_of(const struct config *config) { return (void *)config->rules.bytes; }
static inline size_t rule_count(const struct config *config) { return config->rules.length / sizeof(struct rule); }
/* The rule with the same key, or null. */
struct rule *find_same_rule(const struct config *config, const struct rule *rule);
