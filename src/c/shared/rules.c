#include "rules.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "places.h"

uint64_t hash_bytes(uint64_t hash, const char *bytes, size_t length) {
  for (size_t at = 0; at < length; at++) hash = (hash ^ (uint8_t)bytes[at]) * UINT64_C(0x100000001b3);
  return hash;
}

/* Returns 0 or a negative errno: ENOENT if there is no such file, EPERM if every user could have written it. */
static int read_rule_file(const struct config *config, const char *name, struct pages *into) {
  if (!config->numbers[KEY_DYNAMIC_CONFIG_PATH]) return -ENOENT;
  char path[JOINED_PATH_BYTES];
  struct stat folder, file;
  runtime_path(config, KEY_DYNAMIC_CONFIG_PATH, path);
  if (stat(path, &folder) < 0) return errno == ENOTDIR ? -ENOENT : -errno;
  snprintf(path + strlen(path), sizeof path - strlen(path), "/%s", name);
  if (stat(path, &file) < 0) return errno == ENOTDIR ? -ENOENT : -errno;
  return (folder.st_mode | file.st_mode) & S_IWOTH ? -EPERM : read_file(path, MAX_RULES_FILE_BYTES, into);
}

enum look { UNCHANGED, ABSENT_FILE, DAMAGED, GOOD };

/* Compares a file by content, which no rename or clock can fool. A changed file is taken whole or not at all. */
static enum look look_at(const struct config *config, const char *name, uint64_t *seen, struct config *into) {
  struct pages file = {0};
  int result = read_rule_file(config, name, &file);
  uint64_t hash = result == -ENOENT ? 0 : hash_bytes(HASH_START + (uint64_t)result, file.bytes, file.length);
  enum look look = hash == *seen ? UNCHANGED : result == -ENOENT ? ABSENT_FILE : DAMAGED;
  *seen = hash;
  if (look == DAMAGED && result == 0) {
    struct findings found = apply_config(into, &file);
    /* A file that a person wrote needs no closing line, provided that it says something. */
    bool is_whole = found.has_footer || (!found.has_header && found.settings > 0);
    if (is_whole && found.faults == 0 && rule_count(into) <= MAX_RULES) look = GOOD;
  }
  free_pages(&file);
  return look;
}

static void empty(struct config *config) {
  free_pages(&config->rules);
  memset(config->is_set, 0, sizeof config->is_set);
}

struct config *poll_rules(const struct config *config, struct dynamic_rules *dynamic) {
  struct config *old = &dynamic->slots[dynamic->current], *next = &dynamic->slots[!dynamic->current];
  empty(next);
  enum look look = look_at(config, RULES_FILE, &dynamic->seen, next);
  if (look == DAMAGED) {
    empty(next);
    if (look_at(config, SPARE_RULES_FILE, &dynamic->seen_spare, next) == GOOD) look = GOOD;
  } else if (look != UNCHANGED) {
    /* Only a spare that changes from now on is newer than what is in memory. */
    struct config spare = {0};
    look_at(config, SPARE_RULES_FILE, &dynamic->seen_spare, &spare);
    empty(&spare);
  }
  if (look == UNCHANGED || look == DAMAGED) return NULL;
  dynamic->current = !dynamic->current;
  return old;
}

/* Reads `word` and then a number, and moves past both. */
static bool take_number(char **text, const char *word, uint32_t *number) {
  if (strncmp(*text, word, strlen(word)) != 0) return false;
  *number = (uint32_t)strtoul(*text + strlen(word), text, 10);
  return true;
}

struct share read_share(const struct config *config, pid_t pid, int64_t now_ms) {
  struct pages file = {0};
  struct share share = {0};
  char start[32];
  snprintf(start, sizeof start, "\nqos|pid|%d=", pid);
  bool is_whole = read_rule_file(config, QOS_FILE, &file) == 0 && file.bytes && strstr(file.bytes, RULES_FOOTER);
  char *line = is_whole ? strstr(file.bytes, start) : NULL;
  bool is_found = line && take_number(&line, start, &share.entries) && take_number(&line, " per ", &share.period_s) &&
                  take_number(&line, " s until ", &share.end_s);
  free_pages(&file);
  /* The shares of a daemon that has died lapse. */
  bool is_current = llabs(share.end_s * 1000LL - now_ms) <= (share.period_s + (int64_t)RENEWAL_S) * 1000;
  return is_found && is_current ? share : (struct share){0};
}

bool is_on(const struct config *config, const struct dynamic_rules *dynamic, int key) {
  return (rules_now(dynamic)->is_set[key] ? rules_now(dynamic) : config)->numbers[key];
}

bool is_buffer_on(const struct config *config, const struct dynamic_rules *dynamic, int buffer) {
  int own = KEY_ENABLE_MAIN + buffer;
  bool has_own = buffer == BUFFER_APPS || config->is_set[own] || rules_now(dynamic)->is_set[own];
  return is_on(config, dynamic, has_own ? own : KEY_PLOG);
}
