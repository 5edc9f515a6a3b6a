"""Private: from a DataFrame and a formula to a `Panel` of arrays and its labels."""
