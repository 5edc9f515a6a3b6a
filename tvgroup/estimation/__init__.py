"""Private: the estimation steps, on arrays."""
