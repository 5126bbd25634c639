"""From raw samples to clean sliding windows."""
