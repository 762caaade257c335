"""Test problems, quality indicators, and the harness behind `pfmoa bench`."""
