"""Pictures of a study: a page that opens offline, figures for a paper, and both in a notebook."""

from pfmoa_asktell.report.output import figure, save, show

__all__ = ["figure", "save", "show"]
