"""Plots of any result. Each returns a matplotlib Figure, and opens no window."""
