"""The rules that quadgen hands out: shipped, or built from their factors; and the published figures."""
