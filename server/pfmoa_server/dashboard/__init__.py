"""The dashboard: the report's views, kept current in a browser."""

from pfmoa_server.dashboard.endpoints import routes

__all__ = ["routes"]
