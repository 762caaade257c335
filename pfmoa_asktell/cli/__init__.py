"""The `pfmoa` command."""
