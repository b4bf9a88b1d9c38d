// Lets hot loops use the vector instructions that are found at run time, so that one binary runs anywhere.
#pragma once

#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && !defined(__AVX2__)
/// Compiles a function, with all that it calls inlined, a second time for AVX2 and FMA. The version that
/// suits the processor is picked when the program is loaded. The macro is empty unless the compiler is GCC
/// and the target is x86-64 without AVX2.
#define TEMPORANK_VECTORISED [[gnu::target_clones("arch=x86-64-v3", "default"), gnu::flatten]]
#else
#define TEMPORANK_VECTORISED
#endif
