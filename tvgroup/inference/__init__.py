"""Private: bias, covariances and tests, on arrays."""
