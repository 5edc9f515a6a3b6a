"""Private: the pipeline, and the two methods that plug their steps into it."""
