"""Regression tables."""
