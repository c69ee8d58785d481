"""Results as people read them. A Section is shown alike on a page and in the printed report."""

from weirwatch_server.report.charts import Chart
from weirwatch_server.report.sections import Bullets, Figure, Figures, Grid, Section, Warnings

__all__ = ["Bullets", "Chart", "Figure", "Figures", "Grid", "Section", "Warnings"]
