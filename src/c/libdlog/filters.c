#include "filters.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "../shared/rules.h"

enum { MINUTE_MS = 60000, FAR_OFF_MS = 2000, NOTHING_PASSES = PRIORITY_SILENT + 1, METERS = 3 };
enum { DENIAL_SLOTS = 64, DENIAL_PROBES = 4, DENIAL_TAG_BYTES = 59 };
#define NEVER INT64_MAX
#define NOT_POLLED UINT32_MAX

static const struct config *config;
static struct writer *writers;
static struct dynamic_rules dynamic;
static struct share share;
/* The share as a rule with no tag and no pid, so that it has a meter like the others. */
static struct rule share_rule;
static pid_t pid;
/* When a window or a fold next ends. */
static int64_t due_ms = NEVER;
static int64_t polled_ms;

/* What quick_verdict reads. The files are read again in each new second of the wall clock, which is the cheapest. */
static _Atomic uint32_t polled_s = NOT_POLLED;
static _Atomic int minimums[CORE_BUFFERS];
/* Whether an entry past the minimum needs no further look. */
static _Atomic bool is_open[CORE_BUFFERS];
/* Tags that `deny` has stopped. A slot's tag is written once, before any of its bits is set. */
static struct denial {
  bool is_used;
  char tag[DENIAL_TAG_BYTES];
  /* A bit for each buffer and priority. */
  _Atomic uint32_t bits;
} denials[DENIAL_SLOTS];

static uint32_t denial_bit(int buffer, int priority) { return 1U << (buffer * 8 + priority - PRIORITY_VERBOSE); }

static inline struct denial *denial_slot(const char *tag, unsigned probe) {
  return &denials[((tag[0] ? (uint8_t)tag[0] * 5U + (uint8_t)tag[1] : 0) + probe) % DENIAL_SLOTS];
}

static void remember_denial(int buffer, int priority, const char *tag) {
  for (unsigned probe = 0; probe < DENIAL_PROBES && strlen(tag) < DENIAL_TAG_BYTES; probe++) {
    struct denial *denial = denial_slot(tag, probe);
    if (!denial->is_used) memcpy(denial->tag, tag, strlen(tag) + 1);
    denial->is_used = true;
    if (strcmp(denial->tag, tag) != 0) continue;
    denial->bits |= denial_bit(buffer, priority);
    return;
  }
}

enum verdict quick_verdict(int buffer, int priority, const char *tag) {
  if ((uint32_t)time(NULL) != polled_s) return UNDECIDED;
  if (priority < minimums[buffer]) return DENIED;
  if (is_open[buffer]) return ALLOWED;
  for (unsigned probe = 0; probe < DENIAL_PROBES; probe++) {
    struct denial *denial = denial_slot(tag, probe);
    if (denial->bits & denial_bit(buffer, priority) && strcmp(denial->tag, tag) == 0) return DENIED;
  }
  return UNDECIDED;
}

/* How closely a rule fits: its tag, then the longest prefix, then `*`, and at each its priority first. 0 is not. */
static size_t closeness(const struct rule *rule, int priority, const char *tag) {
  if (!tag) return rule->pid == pid;
  if (rule->pid != NO_PID || (rule->priority != priority && rule->priority != ANY_PRIORITY)) return 0;
  bool is_prefix = rule->tag_bytes > 0 && rule->tag[rule->tag_bytes - 1] == '*';
  if (strncmp(rule->tag, tag, is_prefix ? rule->tag_bytes - 1 : rule->tag_bytes + 1) != 0) return 0;
  return (is_prefix ? rule->tag_bytes : sizeof rule->tag) * 2 + (rule->priority == priority);
}

static bool has_static_rules(void) { return is_on(config, &dynamic, KEY_LIMITER); }

static bool is_limited(int buffer) {
  bool has_rules = rule_count(rules_now(&dynamic)) > 0 || (has_static_rules() && rule_count(config) > 0);
  return has_rules && (buffer != BUFFER_APPS || is_on(config, &dynamic, KEY_LIMITER_APPLY_TO_ALL_BUFFERS));
}

/* The rule that limits a tag, or this process if the tag is null. A dynamic rule hides a static one with its key. */
static struct rule *find_limit(int buffer, int priority, const char *tag) {
  if (!is_limited(buffer)) return NULL;
  const struct config *sources[] = {rules_now(&dynamic), config};
  struct rule *best = NULL;
  size_t best_closeness = 0;
  for (int source = 0; source < (has_static_rules() ? 2 : 1); source++) {
    for (size_t index = 0; index < rule_count(sources[source]); index++) {
      struct rule *rule = &rules_of(sources[source])[index];
      size_t fit = closeness(rule, priority, tag);
      if (fit <= best_closeness) continue;
      best = rule;
      best_closeness = fit;
    }
  }
  return best && best->per_minute != UNLIMITED ? best : NULL;
}

/* Fills in the rules that count an entry, some of them null. False if one denies it. */
static bool find_limits(int buffer, int priority, const char *tag, struct rule *limits[METERS]) {
  limits[0] = find_limit(buffer, priority, tag);
  limits[1] = find_limit(buffer, priority, NULL);
  limits[2] = share.period_s ? &share_rule : NULL;
  return !(limits[0] && limits[0]->per_minute == 0) && !(limits[1] && limits[1]->per_minute == 0);
}

static void describe(const struct rule *rule, bool is_reached, char wording[WORDING_BYTES]) {
  char detail[sizeof rule->tag + 16] = "";
  if (rule == &share_rule) {
    snprintf(detail, sizeof detail, "pid %d", pid);
    snprintf(wording, WORDING_BYTES, is_reached ? LOSS_QOS_REACHED : LOSS_QOS, detail, share.entries, share.period_s);
    return;
  }
  int letter = rule->priority == ANY_PRIORITY ? '*' : PRIORITY_LETTERS[rule->priority];
  if (rule->pid == NO_PID) snprintf(detail, sizeof detail, " for %s:%c", rule->tag, letter);
  snprintf(wording, WORDING_BYTES, is_reached ? LOSS_LIMIT_REACHED : LOSS_LIMITED, pid, rule->per_minute, detail);
}

/* Writes the counts so far, and ends the window. */
static void end_window(struct rule *rule) {
  for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) {
    if (rule->meter.held[buffer] == 0) continue;
    char wording[WORDING_BYTES];
    describe(rule, false, wording);
    report_held(&writers[buffer], HELD_CAUSE_LIMITED, rule->meter.held[buffer], wording);
  }
  rule->meter = (struct meter){0};
}

/* A share's windows are the daemon's periods, so that it never refuses what was sent within the share. */
static void open_window(struct rule *rule) {
  if (rule->meter.end_ms) return;
  int64_t now_ms = monotonic_ms(), period_ms = share.period_s * INT64_C(1000), left_ms = MINUTE_MS;
  if (rule == &share_rule) left_ms = period_ms - ((now_ms - share.end_s * INT64_C(1000)) % period_ms + period_ms) % period_ms;
  rule->meter.end_ms = now_ms + left_ms;
  if (rule->meter.end_ms < due_ms) due_ms = rule->meter.end_ms;
}

static void hold(struct rule *rule, int buffer) {
  if (rule->meter.held[buffer]++ == 0) {
    char wording[WORDING_BYTES];
    describe(rule, true, wording);
    open_window(rule);
    announce_holding(&writers[buffer], wording);
    start_holding(&writers[buffer], rule->meter.end_ms);
  }
  hold_entry(&writers[buffer], HELD_CAUSE_LIMITED);
}

static void expire_rules(struct rule *rules, size_t count, int64_t now_ms) {
  for (size_t index = 0; index < count; index++) {
    int64_t end_ms = rules[index].meter.end_ms;
    if (end_ms && end_ms <= now_ms) end_window(&rules[index]);
    else if (end_ms && end_ms < due_ms) due_ms = end_ms;
  }
}

static void expire(int64_t now_ms) {
  due_ms = NEVER;
  expire_repeats(now_ms, &due_ms);
  expire_rules(rules_of(config), rule_count(config), now_ms);
  expire_rules(rules_of(rules_now(&dynamic)), rule_count(rules_now(&dynamic)), now_ms);
  expire_rules(&share_rule, 1, now_ms);
}

/* A limit that has not changed keeps its count. One that has ends, and reports. */
static void carry_counts_over(const struct config *old) {
  for (size_t index = 0; index < rule_count(old); index++) {
    struct rule *rule = &rules_of(old)[index];
    if (!rule->meter.end_ms) continue;
    struct rule *now = find_same_rule(rules_now(&dynamic), rule);
    if (!now && has_static_rules()) now = find_same_rule(config, rule);
    if (now == rule) continue;
    if (now && now->per_minute == rule->per_minute) {
      now->meter = rule->meter;
      rule->meter = (struct meter){0};
    }
    end_window(rule);
  }
}

static void poll_files(uint32_t now_s) {
  struct config *old = poll_rules(config, &dynamic);
  if (old) {
    for (int slot = 0; slot < DENIAL_SLOTS; slot++) denials[slot].bits = 0;
    carry_counts_over(config);
    carry_counts_over(old);
    free_pages(&old->rules);
  }
  polled_ms = monotonic_ms();
  struct share next = read_share(config, pid, polled_ms);
  if (next.period_s == 0) end_window(&share_rule);
  share = next;
  share_rule.per_minute = share.entries;
  for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) {
    bool is_enabled = config->numbers[KEY_BACKEND] != BACKEND_NULL && is_buffer_on(config, &dynamic, buffer);
    minimums[buffer] = !is_enabled ? NOTHING_PASSES : is_on(config, &dynamic, KEY_DEBUGMODE) ? 0 : PRIORITY_INFO;
    is_open[buffer] = !is_limited(buffer) && share.period_s == 0;
  }
  polled_s = now_s;
}

void start_filters(const struct config *loaded, struct writer *targets) {
  config = loaded;
  writers = targets;
  pid = getpid();
  poll_files((uint32_t)time(NULL));
}

bool admit(int buffer, int priority, const char *tag) {
  uint32_t now_s = (uint32_t)time(NULL);
  /* The fine clock is dear, and within one second of the coarse one nothing far off can have come due. */
  bool may_be_due = now_s != polled_s || due_ms <= polled_ms + FAR_OFF_MS;
  if (may_be_due && monotonic_ms() >= due_ms) expire(monotonic_ms());
  if (now_s != polled_s) poll_files(now_s);
  if (priority < minimums[buffer]) return false;
  struct rule *limits[METERS];
  if (!find_limits(buffer, priority, tag, limits)) {
    remember_denial(buffer, priority, tag);
    return false;
  }
  for (int index = 0; index < METERS; index++) {
    if (!limits[index] || limits[index]->meter.used < limits[index]->per_minute) continue;
    hold(limits[index], buffer);
    return false;
  }
  for (int index = 0; index < METERS; index++) {
    if (!limits[index]) continue;
    open_window(limits[index]);
    limits[index]->meter.used++;
  }
  return true;
}

bool is_allowed(int buffer, int priority, const char *tag) {
  struct rule *limits[METERS];
  return priority >= minimums[buffer] && find_limits(buffer, priority, tag, limits);
}

bool fold(int buffer, const struct entry *entry) {
  if (!config->numbers[KEY_DEDUPLICATE_METHOD] || !is_repeat(&writers[buffer], entry, &due_ms)) return false;
  struct rule *limits[METERS];
  find_limits(buffer, entry->priority, entry->tag, limits);
  for (int index = 0; index < METERS; index++) {
    if (limits[index] && limits[index]->meter.used > 0) limits[index]->meter.used--;
  }
  return true;
}

void finish_filters(void) { expire(NEVER); }

static void forget_meters(const struct config *source) {
  for (size_t index = 0; index < rule_count(source); index++) rules_of(source)[index].meter = (struct meter){0};
}

void forget_counts(void) {
  forget_meters(config);
  forget_meters(rules_now(&dynamic));
  forget_repeats();
  share_rule.meter = (struct meter){0};
  for (int slot = 0; slot < DENIAL_SLOTS; slot++) denials[slot].bits = 0;
  pid = getpid();
  polled_s = NOT_POLLED;
}
