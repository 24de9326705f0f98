"""Integration over whole meshes: with one rule in `mapped`, and to a tolerance in `adaptive`."""
