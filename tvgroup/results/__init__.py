"""Labelled results, and the summaries, tables, plots and files made from them."""
