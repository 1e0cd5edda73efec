"""Kept only so that the seeds of earlier releases give the same samples. No new work belongs here,
and no bit may change. Its kernels are in kernels/old_streams/."""
