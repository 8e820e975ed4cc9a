/* Text as people save it. */
#pragma once
#include "system.h"

/* Converts a file that starts like UTF-16 to UTF-8. */
void convert_to_utf8(struct pages *file);
/* Whether the bytes are UTF-8, with no NUL and no replacement character. */
bool is_text(const char *text, size_t length);
/* Cuts the spaces off both ends, in place. */
char *trim(char *text);
/* Writes a character as UTF-8, and returns where it ends. */
char *put_character(char *into, uint32_t code);
/* The place of `word` among `choices`, which bars separate, in any letter case. Else -1. */
int choice_of(const char *word, const char *choices);
