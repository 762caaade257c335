"""The `pfmoa-server` command: the studies in a folder, over gRPC and HTTP."""
