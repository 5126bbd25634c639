"""A synthetic sleeper, and LSL outlets that stand in for devices. Nothing here is a real recording."""
