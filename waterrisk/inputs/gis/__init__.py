"""GIS layers to a study: which features count, what is known of each, and where each goes in the network."""
