"""Builds a network from the shapes of mains, valves, sources and customers. All coordinates are in metres."""
