"""The first page: what needs attention, total demand, and every sector."""
