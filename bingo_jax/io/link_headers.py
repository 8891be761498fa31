"""What the names of a network's columns say: which holds the regulators, the targets, a score, a sign or p-values."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple

import numpy as np

from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Table

End = Literal["regulator", "target", "gene"]

_ROLES: tuple[tuple[End, str], ...] = (
    ("target", "targets target regulated regulates affected"),
    ("regulator", "regulators regulatory regulator tfs tf factors factor controlling"),
    # These yield to the words above: beside "TF", a "source" is a database.
    ("target", "to child downstream"),
    ("regulator", "source from regulon parent upstream"),
    ("gene", "genes gene symbol locus orf"),
)
_NAMES, _IDS = "symbols symbol names name short", "ids id ensembl entrez ncbi uniprot accession locus tag orf agi"
_FILLERS = "genes gene transcription node hgnc mgi official external list by of"
_VOCABULARY = " ".join([*(words for _, words in _ROLES), _NAMES, _IDS, _FILLERS]).split()
_ANY = "|".join(sorted(_VOCABULARY, key=len, reverse=True))
_GLUED = re.compile(f"({_ANY})({_ANY})?({_ANY})?({_ANY})?")
_ABOUT = re.compile("family|class|type|count|num|number|score|species|organism|expression|description|is|has|set")
_NUMBERED = re.compile(r"(gene|node|protein|interactor|name|id|symbol|column|col|var|v|x)([a-z]|\d+)")

PROBABILITY = ("probability", "prior", "prob", "priorprobability")
SCORE = (*PROBABILITY, "value", "weight", "edgeweight", "importance", "score", "confidence", "combinedconfidences")
SURE_SIGN = ("sign", "mor", "mode", "modeofregulation")
SIGN = (*SURE_SIGN, "type", "effect", "regulation", "direction", "interaction", "function", "interactiontype")
_P_VALUE = re.compile(
    r"[pqe]val|padj|adj(usted)?p|fdr|fwer|bonferroni|significance|^(raw|corrected)?[pq]$|^pr?[tz]$|log\d*[pq]$"
)
_NO_SCORE = re.compile(r"(pm|pubmed)?ids?|pubmed|references?|refs?|start|end|year|distance|position|tss|index|rank")
_PLACE = re.compile(r"peak|region|enhancer|interval|^chr|^seqnames$|^strand$")


class Role(NamedTuple):
    end: End
    rank: tuple[int, ...]  # Of two columns for one end, the lower is used.
    plain: bool  # The name has no word that is unknown here.


def words(name: str) -> list[str]:
    """The words of a name, also of "TargetGene" and "targetgene"."""
    parts = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"^\d+\)", "", name)).casefold())
    split = (glued.groups() if (glued := _GLUED.fullmatch(part)) else [part] for part in parts)
    return [word for part in split for word in part if word]


def role(name: str) -> Role | None:
    """Which end of a link a column's name stands for. "TF1" and "Target_A" are genes."""
    found = words(name)
    unknown = [word for word in found if word not in _VOCABULARY]
    if any(len(word) < 3 or not word.isalpha() or _ABOUT.fullmatch(word) for word in unknown):
        return None
    for strength, (end, known) in enumerate(_ROLES):
        if set(found) & set(known.split()):
            end = "regulator" if found[-2:] == ["regulated", "by"] else end
            naming = 2 if set(found) & set(_IDS.split()) else int(bool(set(found) & set(_NAMES.split())))
            # OmniPath has accessions under "source" and "target", and the symbols beside them.
            naming = -1 if key(name).endswith("genesymbol") else naming
            return Role(end, (len(unknown), strength, naming), not unknown)
    return Role("gene", (0, len(_ROLES)), True) if found and not unknown else None


def is_p_value(name: str) -> bool:
    if _P_VALUE.search(key(name)) or key(name) in ("bh", "holm", "bonf"):
        return True
    # "chip_p" and "BH.Q" are, but the genes "Abc-P" and "H2-Q" are not.
    return re.fullmatch(r"[A-Za-z]+[_. ][pq]|[A-Za-z]+\.[PQ]", name) is not None


def is_score(name: str) -> bool:
    """Whether a column of numbers under this name may say how sure a link is."""
    end = role(name)
    return not (any(map(_NO_SCORE.fullmatch, words(name)[-1:])) or (end and end.plain))


def is_place(name: str) -> bool:
    """Whether the column gives a place on the genome."""
    return _PLACE.search(key(name)) is not None


def describes_genes(name: str) -> bool:
    return _ABOUT.fullmatch(key(name)) is not None


def is_heading(name: str) -> bool:
    return key(name) in SCORE + SIGN or is_p_value(name)


def is_reused(table: Table, columns: list[int]) -> bool:
    """Whether a name in the first row comes again as a gene."""
    return any((table.cells[1:, :2] == table.cells[0, j]).any() for j in columns if table.cells[0, j])


def holds_names(table: Table, column: int) -> bool:
    """Ids may be numbers too, but not zeros and fractions beside a first column of names."""
    values = table.values[1:, column]
    if 2 * table.words[1:, column].sum() > table.length or not table.length:
        return True
    values = values[~np.isnan(values)]
    whole = len(values) and (values == np.round(values)).all()
    return bool(whole and (not table.words[1:, 0].any() or (values.min() >= 1 and values.max() > 1)))


def column_roles(table: Table) -> dict[int, Role]:
    """The role of each column that is named like an end of a link, and holds names."""
    return {j: found for j, name in enumerate(table.header) if (found := role(name)) and holds_names(table, j)}


def _numbered_ends(table: Table) -> tuple[int, int] | None:
    """Gene1 and Gene2, or V1 and V2, unless the genes below are named like that too."""
    keys = table.keys
    for first, name in enumerate(keys):
        if (found := _NUMBERED.fullmatch(name)) and (
            other := found[1] + {"1": "2", "a": "b"}.get(found[2], "?")
        ) in keys:
            ends = first, keys.index(other)
            below = (_NUMBERED.fullmatch(key(cell)) for cell in table.cells[1:100, ends].ravel())
            return None if any(one and one[1] == found[1] for one in below) else ends
    return None


def named_ends(table: Table) -> tuple[int, int] | None:
    """The columns of the regulators and the targets, if the first row says which they are."""
    if not np.isnan(table.values[0]).all():
        return None
    roles = column_roles(table)
    regulator, target, gene = (
        min((j for j in roles if roles[j].end == end), key=lambda j: roles[j].rank, default=None)
        for end in ("regulator", "target", "gene")
    )
    ends: tuple[int | None, int | None] | None = (regulator, target)
    if regulator is None and target is None:
        ends = _numbered_ends(table)
    elif regulator is None or target is None:
        named = target if regulator is None else regulator
        # One name alone may be the corner of a matrix, or a gene in a list that has no header.
        if gene is None and named in (0, 1) and (roles[named].plain or any(map(is_heading, table.header))):
            counted = len(table.header) > 2 and not table.words[1:, 1 - named].any()
            gene = None if counted and not any(map(is_heading, table.header)) else 1 - named
        ends = (gene, target) if regulator is None else (regulator, gene)
    if ends is None or ends[0] is None or ends[1] is None or is_reused(table, [ends[0], ends[1]]):
        return None
    return (ends[0], ends[1]) if holds_names(table, ends[0]) and holds_names(table, ends[1]) else None
