"""The window. It shows and asks, and computes nothing."""
