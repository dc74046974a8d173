"""What all kernels share: the table of operations, a shape's program, a chunk's view."""
