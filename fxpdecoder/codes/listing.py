"""The catalogue as `fxpdecoder codes` lists it."""

from dataclasses import dataclass

from fxpdecoder.codes import catalogue
from fxpdecoder.errors import FxpError
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.results import Rows


@dataclass(frozen=True)
class ListedCode:
    """A code of the catalogue, from `list_codes`."""

    name: str
    """What `load_code`, a design file and `--code` take."""
    n: int
    """Bits, unsent ones included."""
    k: int
    """Information bits."""
    sent: int
    """Bits that cross the channel."""
    family: str
    """The title of its standard or construction."""
    remark: str
    """What there is to know about the family, such as how to name its other members; or empty."""


@checked_arguments
def list_codes(containing: str = "") -> Rows[ListedCode]:
    """List the codes that are known by name, without building them.

    Args:
        containing: Keep only those with this text in their name or their family's, in any case.

    Returns:
        The codes, family by family; none if nothing matches.

    Raises:
        FxpError: If `containing` is not text.

    Example:
        >>> [(code.name, code.n, code.k) for code in fxp.list_codes("tanner")]
        [('tanner-155', 155, 64)]
    """
    if not isinstance(containing, str):
        raise FxpError(f"containing must be text, like '802.11n'; not {containing!r}")
    return Rows(
        ListedCode(entry.name, entry.n, entry.k, entry.sent, family.title, family.remark)
        for family in catalogue.families()
        for entry in family.entries
        if containing.lower() in f"{entry.name} {family.title}".lower()
    )
