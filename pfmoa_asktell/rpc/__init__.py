"""gRPC: the generated messages, conversions, and a study on a server."""
