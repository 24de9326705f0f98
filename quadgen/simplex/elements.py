class Element:
    pass


class OrbitType:
    pass
