/* The rules in force: the config files', under those that dlogctl and QoS write. */
#pragma once
#include "config.h"

/* What dlogctl's file says. */
struct dynamic_rules {
  /* The file's bytes at the last look, and those of its spare, as hashes. 0 is no file. */
  uint64_t seen, seen_spare;
  /* The last good content is one of these. The other is filled on the side, so that a signal handler sees no half. */
  struct config slots[2];
  _Atomic int current;
};

/* This process's share of the QoS budget. A period of 0 is none. */
struct share {
  uint32_t entries, period_s, end_s;
};

/* Looks at dlogctl's file. If the rules have changed, returns the old ones, whose `rules` the caller frees. */
struct config *poll_rules(const struct config *config, struct dynamic_rules *dynamic);
struct share read_share(const struct config *config, pid_t pid, int64_t now_ms);

static inline const struct config *rules_now(const struct dynamic_rules *dynamic) {
  return &dynamic->slots[dynamic->current];
}
/* A switch, from whichever sets it. */
bool is_on(const struct config *config, const struct dynamic_rules *dynamic, int key);
bool is_buffer_on(const struct config *config, const struct dynamic_rules *dynamic, int buffer);

/* FNV-1a, which goes on from `hash`. Start it at HASH_START. */
#define HASH_START UINT64_C(0xcbf29ce484222325)
uint64_t hash_bytes(uint64_t hash, const char *bytes, size_t length);
