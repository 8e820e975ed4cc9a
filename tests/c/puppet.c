/* The C writer under the conformance suite. tests/support/writer_puppet.ts has the commands, and is its twin. */
#include <dlog.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static int next_number(void) { return (int)strtol(strtok(NULL, " \n"), NULL, 10); }

/* Decodes an x and hex digits, in place. */
static const char *next_text(void) {
  char *text = strtok(NULL, " \n"), *into = text;
  for (const char *hex = text + 1; *hex; hex += 2) *into++ = (char)strtol((char[]){hex[0], hex[1], 0}, NULL, 16);
  *into = 0;
  return text;
}

int main(void) {
  char *line = NULL;
  for (size_t size = 0; getline(&line, &size, stdin) > 0;) {
    const char *kind = strtok(line, " ");
    int buffer = next_number(), priority = next_number(), count = next_number(), written = 0, filtered = 0, error = 0;
    const char *tag = next_text(), *message = next_text();
    for (int index = 0; index < count; index++) {
      int result;
      if (strcmp(kind, "numbered") == 0) result = __dlog_print(buffer, priority, tag, "%s%d", message, index);
      else if (strcmp(kind, "secure") == 0) result = __dlog_sec_print(buffer, priority, tag, "%s", message);
      else if (strcmp(kind, "critical") == 0) result = __dlog_critical_print(buffer, priority, tag, "%s", message);
      else if (strcmp(kind, "minimum") == 0) result = dlog_set_minimum_priority(priority);
      else if (strcmp(kind, "sleep") == 0) result = (int)sleep(1);
      else result = __dlog_print(buffer, priority, tag, "%s", message);
      written += result > 0;
      filtered += result == 0;
      if (result < 0) error = result;
    }
    printf("[%d,%d,%d]\n", written, filtered, error);
    fflush(stdout);
  }
  free(line);
  return 0;
}
