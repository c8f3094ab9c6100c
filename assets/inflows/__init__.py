"""Assets of the reservoir inflow outlooks."""
