#pragma once
#include <stddef.h>
#include <stdint.h>

/* One copy of a loop per instruction set, chosen when the module loads. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#define CLONED __attribute__((target_clones("avx512f", "avx2", "default"))) static
#else
#define CLONED static
#endif
