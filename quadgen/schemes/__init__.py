"""What a solver builds on a rule's nodes, in plain NumPy, and what that costs it."""
