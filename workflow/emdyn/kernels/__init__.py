"""What the compiled kernels are built from: the compiler, SIMD vectors and small matrices."""
