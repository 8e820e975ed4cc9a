#include "text.h"

#include <string.h>
#include <strings.h>

char *put_character(char *into, uint32_t code) {
  static const uint8_t LEADS[] = {0, 0xc0, 0xe0, 0xf0};
  int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *into++ = (char)(LEADS[more] | code >> 6 * more);
  while (more-- > 0) *into++ = (char)(0x80 | (code >> 6 * more & 0x3f));
  return into;
}

void convert_to_utf8(struct pages *file) {
  const uint8_t *bytes = (uint8_t *)file->bytes;
  if (file->length < 2) return;
  bool is_little = (bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]);
  bool is_big = (bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1]);
  struct pages text = {0};
  if ((!is_little && !is_big) || !reserve_pages(&text, file->length * 2)) return;
  char *end = text.bytes;
  uint32_t lead = 0;
  for (size_t at = 0; at + 1 < file->length; at += 2) {
    uint32_t unit = (uint32_t)bytes[at + is_little] << 8 | bytes[at + is_big];
    if (lead && (unit & 0xfc00) == 0xdc00) unit = 0x10000 + ((lead & 0x3ff) << 10 | (unit & 0x3ff));
    lead = unit >= 0xd800 && unit < 0xdc00 ? unit : 0;
    if (!lead) end = put_character(end, unit);
  }
  text.length = (size_t)(end - text.bytes);
  free_pages(file);
  *file = text;
}

bool is_text(const char *text, size_t length) {
  if (memchr(text, 0, length) || memmem(text, length, "\xef\xbf\xbd", 3)) return false;
  int more = 0;
  for (size_t at = 0; at < length; at++) {
    uint8_t byte = (uint8_t)text[at];
    if (((byte & 0xc0) == 0x80) != (more > 0) || byte > 0xf4) return false;
    more = more > 0 ? more - 1 : (byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0);
  }
  return more == 0;
}

/* The length of the space that starts or ends the text. DOS's Ctrl-Z, a no-break space and a BOM count as spaces. */
static size_t space_bytes(const char *text, size_t length, bool is_at_end) {
  static const char *const SPACES[] = {" ", "\t", "\v", "\f", "\x1a", "\xc2\xa0", "\xe3\x80\x80", "\xef\xbb\xbf"};
  for (size_t index = 0; index < COUNT(SPACES); index++) {
    size_t bytes = strlen(SPACES[index]);
    if (bytes <= length && memcmp(is_at_end ? text + length - bytes : text, SPACES[index], bytes) == 0) return bytes;
  }
  return 0;
}

char *trim(char *text) {
  size_t length = strlen(text);
  for (size_t cut; (cut = space_bytes(text, length, true)) > 0;) length -= cut;
  text[length] = 0;
  for (size_t cut; (cut = space_bytes(text, length, false)) > 0; length -= cut) text += cut;
  return text;
}

int choice_of(const char *word, const char *choices) {
  for (int place = 0;; place++) {
    size_t length = strcspn(choices, "|");
    if (strncasecmp(word, choices, length) == 0 && word[length] == 0) return place;
    if (choices[length] == 0) return -1;
    choices += length + 1;
  }
}
