#include "config.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "text.h"

enum type { ABSOLUTE_PATH, PATH, PATH_OR_OFF, FLAG, INTEGER, SIZE, CHOICE, CHOICE_OR_OFF, CHOICE_ELSE_OFF };
enum { BAD = -1 };

static const struct key {
  /* Bars separate a key's names. */
  const char *names;
  /* The default and, for a key that protects something, the value after a bad line. */
  const char *fallback, *safest;
  enum type type;
  int min, max;
  const char *choices;
} KEY_TABLE[KEYS] = {KEY_ROWS};

static bool is_digits(const char *text) { return *text && text[strspn(text, "0123456789")] == 0; }

/* Any whole number is taken as Tizen takes it: only 0 is off. */
static int parse_flag(const char *text) {
  if (is_digits(text + (*text == '-'))) return strtoll(text, NULL, 10) != 0;
  int place = choice_of(text, "false|true|no|yes|off|on");
  return place < 0 ? BAD : place % 2;
}

static int parse_number(const struct key *key, const char *text) {
  if (*text < '0' || *text > '9') return BAD;
  char *unit;
  long long number = strtoll(text, &unit, 10);
  if (number > key->max) return BAD;
  if (key->type == SIZE) {
    int place = choice_of(unit + (*unit == ' '), "|b|b|b|k|kb|ki|kib|m|mb|mi|mib|g|gb|gi|gib");
    if (place < 0) return BAD;
    number <<= place / 4 * 10;
  } else if (*unit) {
    return BAD;
  }
  return number >= key->min && number <= key->max ? (int)number : BAD;
}

static int parse_value(const struct key *key, const char *text) {
  bool is_off = choice_of(text, "|off") >= 0;
  switch (key->type) {
    case ABSOLUTE_PATH: return *text == '/' ? 1 : BAD;
    case PATH: return strchr("\"'", *text) ? BAD : 1;
    case PATH_OR_OFF: return is_off ? 0 : strchr("\"'", *text) ? BAD : 1;
    case FLAG: return parse_flag(text);
    case INTEGER:
    case SIZE: return parse_number(key, text);
    case CHOICE: return choice_of(text, key->choices);
    case CHOICE_OR_OFF: return is_off ? 0 : choice_of(text, key->choices);
    default: return choice_of(text, key->choices) < 0 ? 0 : choice_of(text, key->choices);
  }
}

static bool set_key(struct config *config, int key, const char *text) {
  int value = parse_value(&KEY_TABLE[key], text);
  if (value == BAD || (key < PATH_KEYS && strlen(text) >= PATH_BYTES)) return false;
  if (key < PATH_KEYS) memcpy(config->paths[key], text, strlen(text) + 1);
  config->numbers[key] = value;
  return true;
}

/* Replaces each \xHH and \uHHHH by its character, in place. */
static void unescape(char *text) {
  char *into = text;
  while (*text) {
    size_t digits = text[0] != '\\' ? 0 : (text[1] | 0x20) == 'x' ? 2 : (text[1] | 0x20) == 'u' ? 4 : 0;
    if (digits == 0 || strspn(text + 2, "0123456789abcdefABCDEF") < digits) {
      *into++ = *text++;
      continue;
    }
    char hex[5] = {0};
    memcpy(hex, text + 2, digits);
    uint32_t code = (uint32_t)strtoul(hex, NULL, 16);
    /* No C string has a NUL, so that rule must match none. */
    into = put_character(into, code ? code : 0xfffd);
    text += 2 + digits;
  }
  *into = 0;
}

static int parse_priority(const char *text) {
  int place = choice_of(text, "v|verbose|d|debug|i|info|w|warn|e|error|f|fatal|s|silent");
  return place >= 0 ? PRIORITY_VERBOSE + place / 2 : strcasecmp(text, "warning") == 0 ? PRIORITY_WARN : BAD;
}

/* As in Tizen 3, a negative number denies, and one past the range allows. */
static int parse_limit(const char *text) {
  if (strcasecmp(text, "deny") == 0) return 0;
  if (strcasecmp(text, "allow") == 0) return UNLIMITED;
  if (!is_digits(text + (*text == '-'))) return BAD;
  long long number = strtoll(text, NULL, 10);
  return number < 0 ? 0 : number > MAX_LIMIT ? UNLIMITED : (int)number;
}

struct rule *find_same_rule(const struct config *config, const struct rule *rule) {
  for (size_t index = 0; index < rule_count(config); index++) {
    struct rule *other = &rules_of(config)[index];
    if (other->pid == rule->pid && other->priority == rule->priority && strcmp(other->tag, rule->tag) == 0) return other;
  }
  return NULL;
}

/* `target` is TAG|P or pid|N. */
static bool set_rule(struct config *config, char *target, const char *text) {
  char *bar = strrchr(target, '|');
  int limit = parse_limit(text);
  if (!bar || limit == BAD) return false;
  *bar = 0;
  char *tag = trim(target), *level = trim(bar + 1);
  unescape(tag);
  struct rule rule = {.pid = NO_PID, .per_minute = (uint32_t)limit};
  if (strcasecmp(tag, "pid") == 0 && is_digits(level) && strlen(level) <= 9) {
    rule.pid = (int)strtol(level, NULL, 10);
  } else {
    rule.priority = strcmp(level, "*") == 0 ? ANY_PRIORITY : parse_priority(level);
    if (rule.priority == BAD) return false;
    rule.tag_bytes = strnlen(tag, sizeof rule.tag - 1);
    memcpy(rule.tag, tag, rule.tag_bytes);
  }
  struct rule *same = find_same_rule(config, &rule);
  if (same) {
    *same = rule;
  } else if (reserve_pages(&config->rules, sizeof rule)) {
    rules_of(config)[rule_count(config)] = rule;
    config->rules.length += sizeof rule;
  }
  return true;
}

/* False for a bad value. Other programs' keys are passed over. */
static bool assign(struct config *config, char *name, const char *text) {
  char *bar = strchr(name, '|');
  if (bar) {
    *bar = 0;
    return strcasecmp(trim(name), "limiter") != 0 || set_rule(config, bar + 1, text);
  }
  for (int key = 0; key < KEYS; key++) {
    if (choice_of(name, KEY_TABLE[key].names) < 0) continue;
    bool is_good = set_key(config, key, text);
    if (!is_good && KEY_TABLE[key].safest) set_key(config, key, KEY_TABLE[key].safest);
    config->is_set[key] |= is_good;
    return is_good;
  }
  return true;
}

static void apply_line(struct config *config, char *line, size_t length, struct findings *found) {
  bool is_valid = is_text(line, length);
  line = trim(line);
  char *equals = strchr(line, '=');
  if (*line == '#') {
    found->has_header |= strncasecmp(line, RULES_HEADER, strlen(RULES_HEADER)) == 0;
    found->has_footer |= strncasecmp(line, RULES_FOOTER, strlen(RULES_FOOTER)) == 0;
  } else if (is_valid && equals && equals != line) {
    *equals = 0;
    found->settings++;
    found->faults += !assign(config, trim(line), trim(equals + 1));
  } else if (*line || !is_valid) {
    found->faults++;
  }
}

struct findings apply_config(struct config *config, struct pages *file) {
  struct findings found = {0};
  convert_to_utf8(file);
  for (size_t start = 0, at = 0; at <= file->length; at++) {
    if (at < file->length && file->bytes[at] != '\n' && file->bytes[at] != '\r') continue;
    file->bytes[at] = 0;
    apply_line(config, file->bytes + start, at - start, &found);
    start = at + 1;
  }
  return found;
}

static void apply_file(struct config *config, const char *path) {
  struct pages file = {0};
  if (read_file(path, MAX_CONFIG_BYTES, &file) == 0) apply_config(config, &file);
  free_pages(&file);
}

/* Reads a folder's entries. opendir would use the heap. */
static void list_folder(const char *path, struct pages *into) {
  int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (fd < 0) return;
  while (reserve_pages(into, sizeof(struct dirent64))) {
    long length = syscall(SYS_getdents64, fd, into->bytes + into->length, into->capacity - into->length);
    if (length <= 0) break;
    into->length += (size_t)length;
  }
  close(fd);
}

/* The first *.conf whose name sorts after `last`, or null. */
static const char *next_drop_in(const struct pages *list, const char *last) {
  const char *next = NULL;
  for (size_t at = 0; at < list->length;) {
    const char *name = list->bytes + at + offsetof(struct dirent64, d_name), *dot = strrchr(name, '.');
    bool is_drop_in = *name != '.' && dot && strcmp(dot, ".conf") == 0;
    if (is_drop_in && strcmp(name, last) > 0 && (!next || strcmp(name, next) < 0)) next = name;
    at += *(unsigned short *)(list->bytes + at + offsetof(struct dirent64, d_reclen));
  }
  return next;
}

void load_config(struct config *config) {
  for (int key = 0; key < KEYS; key++) set_key(config, key, KEY_TABLE[key].fallback);
  const char *main_path = secure_getenv("DLOG_CONFIG_PATH");
  if (!main_path || !*main_path) main_path = DEFAULT_CONFIG_PATH;
  apply_file(config, main_path);
  char path[JOINED_PATH_BYTES];
  struct pages list = {0};
  snprintf(path, sizeof path, "%s.d", main_path);
  list_folder(path, &list);
  for (const char *name = next_drop_in(&list, ""); name; name = next_drop_in(&list, name)) {
    snprintf(path, sizeof path, "%s.d/%s", main_path, name);
    apply_file(config, path);
  }
  free_pages(&list);
}
