"""Scatterometer winds with a known truth, for experiments and tests.

``simulate`` gives a ready scene. ``Weather`` and its parts let you set the truth yourself, and
give its wind at any positions. Sizes are in metres.
"""

from assimprep.simulation.pressure import sea_level_pressure
from assimprep.simulation.scenes import Scene, simulate
from assimprep.simulation.weather import Cyclone, Eddies, Front, Weather

__all__ = ["Cyclone", "Eddies", "Front", "Scene", "Weather", "sea_level_pressure", "simulate"]
