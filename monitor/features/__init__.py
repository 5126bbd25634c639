"""Numbers from windows."""
