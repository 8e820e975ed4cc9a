/* The switches, limits and folding, which act before an entry is written. Counts are the whole process's. */
#pragma once
#include "writer.h"

enum verdict { DENIED, ALLOWED, UNDECIDED };

/* What can be told without the lock, in a few nanoseconds. */
enum verdict quick_verdict(int buffer, int priority, const char *tag);

/* The rest need the lock. */

/* `writers` are the four that get the notices. */
void start_filters(const struct config *config, struct writer *writers);
/* Whether an entry may go on. It uses up its place under each limit, or is counted as lost. */
bool admit(int buffer, int priority, const char *tag);
/* Whether the switches and `deny` let an entry through. It changes nothing, so it may interrupt the others. */
bool is_allowed(int buffer, int priority, const char *tag);
/* Whether an admitted entry is a repeat. If so it has been counted, and gives its place back. */
bool fold(int buffer, const struct entry *entry);
/* Writes every count that is still open. */
void finish_filters(void);
/* For a forked child, whose parent reports the counts so far. */
void forget_counts(void);

/* repeats.c remembers recent entries. It lowers `due_ms` to when a count will next be due. */
bool is_repeat(struct writer *writer, const struct entry *entry, int64_t *due_ms);
void expire_repeats(int64_t now_ms, int64_t *due_ms);
void forget_repeats(void);
