class Orbits:
    pass
