"""The strategy study of one sector, and the treatment of the sectors that adopt its result."""
