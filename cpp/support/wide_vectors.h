// Compiles a function for several instruction sets, of which one is chosen at run time.
#pragma once

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DDROM_WIDE_VECTORS __attribute__((target_clones("avx512f", "arch=haswell", "default")))
#else
#define DDROM_WIDE_VECTORS
#endif
