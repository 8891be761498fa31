"""Which gene a user's name means: by its id or its symbol, with or without a version suffix."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import pandas as pd

from bingo_jax.errors import InputError, listing

# Nkx2.1 and Nkx2.5 are two genes, so only what ends like a serial number can have a version.
_VERSIONED = re.compile(r"(.*\d\d)(?:\.\d+)+")
# So are AC004556.1 and AC004556.3, which are named after their clone, and F25H12.1 and F25H12.5.
_ACCESSION = re.compile(r"(?![A-Z]\d{5}$|[A-Z]{2}\d{6}$).*\d{5}")
# Where symbols name the genes, the second names are ids.
_ID = re.compile(r"\d{5}|^\d+(_.*at)?$")


def without_version(name: str) -> str:
    found = _VERSIONED.fullmatch(name)
    return found[1] if found else name


class Names:
    """The genes' ids, and the symbols of as many of them as have one.

    A name means the gene with that very id; failing that, the gene with that symbol; failing that, the gene whose
    id differs from it only in the version. If the first of these rules that fits gives several genes, it is refused.
    """

    def __init__(self, genes: Iterable[str], symbols: Sequence[str] = ()) -> None:
        self.genes = tuple(genes)
        self.symbol_of = {gene: symbol for gene, symbol in zip(self.genes, symbols, strict=False) if symbol}
        self._ids = set(self.genes)

    @cached_property
    def _by_symbol(self) -> dict[str, list[str]]:
        return _grouped((symbol, gene) for gene, symbol in self.symbol_of.items())

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        seconds = [(gene, name) for gene, name in self.symbol_of.items() if name != gene and _ID.search(name)]
        return _grouped(
            (without_version(name), gene) for gene, name in [*zip(self.genes, self.genes, strict=True), *seconds]
        )

    def _meanings(self, name: str) -> list[str]:
        if name in self._ids:
            return [name]
        if name in self._by_symbol:
            return self._by_symbol[name]
        stem = without_version(name)
        if stem == name or _ACCESSION.fullmatch(stem):
            return self._by_stem.get(stem, [])
        return [stem] if stem in self._ids else []

    def resolve(self, names: Iterable[str], what: str) -> tuple[str, ...]:
        """Each name as its gene's id. One that means no gene stays as it is. `what` says where the names are from."""
        resolved = []
        for name in names:
            meanings = self._meanings(name)
            if len(meanings) > 1:
                raise InputError(
                    f"The name {name!r} in {what} fits {len(meanings)} genes of the data: {listing(meanings)}. "
                    "Give the id of the one that you mean, or keep only one of them in the data."
                )
            resolved.append(meanings[0] if meanings else name)
        return tuple(resolved)

    def resolve_links(self, links: pd.DataFrame, what: str) -> pd.DataFrame:
        """The table with ids in its columns regulator and target, which hold text."""
        names = pd.concat([links["regulator"], links["target"]]).unique()
        ids = dict(zip(names, self.resolve(names, what), strict=True))
        return links.assign(regulator=links["regulator"].map(ids), target=links["target"].map(ids))

    def symbols(self, genes: Iterable[str]) -> tuple[str, ...]:
        """Each gene's symbol, or ""."""
        return tuple(self.symbol_of.get(gene, "") for gene in genes)

    def aliases(self, names: Iterable[str]) -> list[str]:
        """The names, and the ids and symbols of all the genes that they may mean."""
        names = list(names)
        genes = [gene for name in names for gene in self._meanings(name)]
        return list(dict.fromkeys([*names, *genes, *filter(None, self.symbols(genes))]))

    def shown(self, gene: str) -> str:
        """A gene's name for a picture: its symbol, if that means this gene alone."""
        symbol = self.symbol_of.get(gene)
        is_symbol = symbol and not _ID.search(symbol)
        return symbol if symbol and is_symbol and self._meanings(symbol) == [gene] else gene


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, gene in pairs:
        groups[key].append(gene)
    return dict(groups)
