"""Rules for tensor-product elements: exact to the degree in each factor. They are built, not searched."""

from quadgen.kinds.interior import Interior
from quadgen.kinds.request import Request


class Product(Request):
    headings = Interior.headings

    @property
    def is_built(self) -> bool:
        return True

    @property
    def searched(self) -> Request:
        return Interior(self.element, self.degree, self.symmetry)
