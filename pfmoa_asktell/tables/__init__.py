"""CSV and xlsx in and out. docs/sheets.md states the rules."""
