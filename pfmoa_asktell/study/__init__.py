"""The ask/tell state machine and its SQLite store."""
