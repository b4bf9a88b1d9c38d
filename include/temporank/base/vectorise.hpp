// Vector instructions chosen at run time, so that one binary runs anywhere.
#pragma once

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__AVX2__)
/// Compiles a function, and all that it calls, once more for AVX2 and FMA.
#define TEMPORANK_VECTORISED [[gnu::target_clones("arch=x86-64-v3", "default"), gnu::flatten]]
#else
#define TEMPORANK_VECTORISED
#endif
