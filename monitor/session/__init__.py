"""One run of the monitor: a source, the engine and the alarm, at work on their own threads."""
