"""Everything that touches the kernel, shared by all live backends. Linux only."""
