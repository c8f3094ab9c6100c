"""General-purpose learners that forecast one step from the last day, again and again."""
