"""What a floor prediction says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FloorClass:
    a: int
    b: int
    count: int
    spectral_radius: float
    """The growth rate r of the class's likeliest structure."""
    fer: float
    """The frame error rate of this class alone."""
    share: float
    """Its part of the point's total, in which nested sets are not counted twice."""


@dataclass(frozen=True)
class FloorPoint:
    ebn0_db: float
    fer: float | None
    """None if no set was found, which is not to say that there is no floor."""
    ber: float | None
    classes: tuple[FloorClass, ...]
    """The largest share first."""
    warnings: tuple[str, ...]
    """Reasons not to trust this point."""


@dataclass(frozen=True)
class FloorEstimate:
    method: str
    accuracy: str
    max_a: int
    max_b: int
    """With `max_a`, the limits within which every set was found."""
    warnings: tuple[str, ...]
    """Reasons not to trust any point."""
    points: tuple[FloorPoint, ...]
