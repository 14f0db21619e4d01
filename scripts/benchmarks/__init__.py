"""Builds the benchmark programs and measures Flare on them."""
