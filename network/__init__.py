"""The pipe graph: its segments, who is cut off when they are isolated, and the fault trees that say so."""

from network.errors import NetworkError
from network.model import Network
from network.segments import Segments, find_segments

__all__ = ["Network", "NetworkError", "Segments", "find_segments"]
