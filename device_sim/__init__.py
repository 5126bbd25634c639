"""A synthetic sleeper, and LSL outlets that make any recording act as a device."""
