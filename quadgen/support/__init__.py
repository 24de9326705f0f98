"""Plumbing that knows nothing of quadrature."""
