#pragma once
#include <stdint.h>

/* What a sweep needs of a head, in one word. */
typedef struct {
  uint8_t arguments, is_statement, assigns, padding;
} Brief;
