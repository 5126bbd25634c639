"""The `wakewell` command."""
