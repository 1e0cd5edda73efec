"""What all kernels build on: integers, bits, vectors and random streams, on either device."""
