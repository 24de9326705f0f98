"""Fully symmetric quadrature rules with positive weights and interior nodes on simplices."""
