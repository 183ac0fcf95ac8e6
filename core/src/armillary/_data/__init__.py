"""Data, and the choice of a loader for a file."""
