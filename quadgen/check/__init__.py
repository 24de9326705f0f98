"""Verification. It shares no code with the generator, so that one bug cannot both make and pass a rule."""
