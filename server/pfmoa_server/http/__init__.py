"""The service as plain JSON over HTTP."""
