"""The paper's units < T, F, L, B >. A unit's TYPE is its kind."""

from plantmodels.lsystem import Module


class Unit(Module):
    F: float
    """FORS, the plastochrone number. An internode counts two for each that its apex does."""
    L: float
    """LONG: a length, or for an apex the stage of its flower."""
    B: float
    """BULK: the length that the mother branch had when the bud was formed."""


class Apex(Unit):
    """TYPE 1: an apex, or the flower that it has become."""


class Internode(Unit):
    """TYPE 3."""


class FirstInternode(Unit):
    """TYPE 6, once F is no longer -2."""


class Bud(Unit):
    """TYPE 6, with F = -2."""


AnyInternode = FirstInternode | Internode
