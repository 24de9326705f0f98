"""The classes that a Rule pickled by release 0.1.0 names. `Rule.__setstate__` converts them."""
