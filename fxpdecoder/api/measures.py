"""Points that are given in another measure than Eb/N0."""

from fxpdecoder.designs import DesignLike, load_design
from fxpdecoder.errors import FxpError, is_number
from fxpdecoder.link.measures import esn0_of_crossover, esn0_over_ebn0_db
from fxpdecoder.link.points import checked_point, require_information
from fxpdecoder.support.arguments import checked_arguments


@checked_arguments
def to_ebn0(design: DesignLike, *, esn0_db: float | None = None, crossover: float | None = None) -> float:
    """Return the Eb/N0 in dB, as the other functions take it, of a point that is given in another measure.

    Args:
        design: A `Design`, a design file, or a code, which then gets the default settings.
        esn0_db: The energy of a symbol over the noise density, in dB.
        crossover: In its place, for a design on the BSC: the chance that a bit is flipped. Its Eb/N0 is that
            at which the sign of BPSK is wrong so often.

    Raises:
        FxpError: If not exactly one measure is given, it is out of range, or the design is not on the BSC.

    Example:
        >>> design = fxp.load_design("tanner-155", link={"channel": "bsc"})
        >>> (point,) = fxp.simulate(design, fxp.to_ebn0(design, crossover=0.05), frames=100)
        >>> point.crossover, round(point.ebn0_db, 2)
        (0.05, 5.15)
    """
    given = [value for value in (esn0_db, crossover) if value is not None]
    if len(given) != 1 or not is_number(given[0]):
        raise FxpError("give one number, as either esn0_db or crossover")
    design = load_design(design)
    require_information(design.code)
    if crossover is None:
        return checked_point(given[0] - esn0_over_ebn0_db(design))
    if design.link.channel != "bsc":
        raise FxpError(f'a crossover needs channel = "bsc" in [link], not "{design.link.channel}"')
    return checked_point(esn0_of_crossover(crossover) - esn0_over_ebn0_db(design))
