"""The sets that get_data.py knows, by their place in the data folder."""

from collections.abc import Callable

from sources import copied, measured
from sources.repositories import Repositories
from sources.tables import Files

SETS: dict[str, Callable[[Repositories], Files]] = {
    "dream4": copied.dream4,
    "millar10": copied.millar10,
    "bingo_example": copied.bingo_example,
    "beeline": copied.beeline,
    "irma": measured.irma,
    "yeast_rapamycin": measured.yeast_rapamycin,
    "real/bsubtilis": measured.bsubtilis,
    "real/arabidopsis_nitrate": measured.arabidopsis_nitrate,
}
NOT_BUILT = {
    "simulated": "it is the output of GeneNetWeaver runs, which no repository holds",
    "real/yeast_coldshock": "its gene names and its list of regulators do not follow from its source repositories",
}
