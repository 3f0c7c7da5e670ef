"""Figures of a cycle's cells, and of an analysis. They need ``assimprep[plot]``.

Each draws on the Matplotlib axes ``ax``, or on new ones, and returns them.
"""

from assimprep.monitoring.analyses import plot_cost, plot_increments
from assimprep.monitoring.charts import plot_agreement, plot_departures, plot_nis
from assimprep.monitoring.convergence import plot_convergence
from assimprep.monitoring.maps import plot_coverage, plot_swath, plot_winds

__all__ = [
    "plot_agreement",
    "plot_convergence",
    "plot_cost",
    "plot_coverage",
    "plot_departures",
    "plot_increments",
    "plot_nis",
    "plot_swath",
    "plot_winds",
]
