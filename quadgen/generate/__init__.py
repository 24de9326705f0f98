"""The stages that make a rule: guess, solve, eliminate and refine."""
