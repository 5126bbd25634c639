"""When to ring, how loud, and with what sound."""
