/* Uses every family of macros. It is valid C89 with GNU's macros, and C++. Each message is the macro's name. */
#include <syslog.h>
#define LOG_TAG "tag"
#include <dlog/dlog.h>
#include <dlog-internal.h>
#include <dlog-redirect-stdout.h>
#include <dlogutil.h>

static int evaluated;

#define PLAIN(macro) macro("%s", #macro)
#define LEVELS(family) \
  PLAIN(family##D), PLAIN(family##I), PLAIN(family##W), PLAIN(family##E), PLAIN(family##F)
#define CONDITIONAL(macro) macro(1, #macro), macro(0, "never %d", evaluated--)
#define CONDITIONALS(family) \
  CONDITIONAL(family##D_IF), CONDITIONAL(family##I_IF), CONDITIONAL(family##W_IF), CONDITIONAL(family##E_IF), \
      CONDITIONAL(family##F_IF), family##V_IF(evaluated--, "never %d", evaluated++)
#define FAMILY(family) \
  LEVELS(family), LEVELS(SECURE_##family), family##V("never %d", evaluated++), family(LOG_INFO, "own", #family), \
      SECURE_##family(LOG_DEBUG, "own", "SECURE_" #family)

#define WITH_VALUES(call) \
  va_start(values, format); \
  call; \
  va_end(values)

static void use_lists(const char *format, ...) {
  va_list values;
  WITH_VALUES(LOG_VA(LOG_INFO, "LOG_VA", format, values));
  WITH_VALUES(SLOG_VA(LOG_INFO, "SLOG_VA", format, values));
  WITH_VALUES(RLOG_VA(LOG_INFO, "RLOG_VA", format, values));
  WITH_VALUES(ALOG_VA(LOG_INFO, "ALOG_VA", format, values));
  WITH_VALUES(vprint_log(DLOG_INFO, "LOG_VA", format, values));
  WITH_VALUES(vprint_system_log(DLOG_INFO, "SLOG_VA", format, values));
  WITH_VALUES(vprint_radio_log(DLOG_INFO, "RLOG_VA", format, values));
  WITH_VALUES(vprint_apps_log(DLOG_INFO, "ALOG_VA", format, values));
  WITH_VALUES(dlog_vprint(DLOG_INFO, "ALOG_VA", format, values));
  WITH_VALUES(dlog_vprint_dotnet(DLOG_INFO, "ALOG_VA", format, values));
  WITH_VALUES(dlog_vprint_native(DLOG_INFO, "ALOG_VA", format, values));
}

int main(void) {
  int written = print_log(DLOG_INFO, "LOG_VA", "%d", 7) > 0 && print_system_log(DLOG_INFO, "SLOG_VA", "7") > 0 &&
                print_radio_log(DLOG_INFO, "RLOG_VA", "7") > 0 && print_apps_log(DLOG_INFO, "ALOG_VA", "7") > 0;
  use_lists("%d", 7);
  FAMILY(LOG), FAMILY(SLOG), FAMILY(RLOG), FAMILY(ALOG);
  CONDITIONALS(LOG), CONDITIONALS(SLOG), CONDITIONALS(RLOG);
  LOG_ON();
  SECLOG("never");
#undef LOG_
#define LOG_(buffer, priority, tag, ...) NOP(__VA_ARGS__)
  LOGE("never %d", evaluated++);
  return !(written && evaluated == 8);
}
