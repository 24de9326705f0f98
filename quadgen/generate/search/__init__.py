"""Fewer nodes: moves, descents, breeding, and the processes that run them."""
