"""Networks known beforehand, from a database, ChIP or motifs: evidence of unknown quality, matched to the data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from bingo_jax.data.experiments import Dataset, SteadyState
from bingo_jax.data.names import Names
from bingo_jax.errors import InputError, listing, warn

Networks: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | Mapping[str, pd.DataFrame]
ENDS = ["regulator", "target"]
SIGNS = {"activating": 1, "repressing": -1, "unclear": 0, "+": 1, "-": -1}
FEWEST_TARGETS = 2
"""With fewer measured targets, the activity of a regulator that was not measured would be a copy of one gene."""
LOPSIDED, FEWEST_LOPSIDED = 3, 10
"""A network with this many regulators for each target, and this many in all, probably lies the wrong way round."""


@dataclass(frozen=True)
class Source:
    """The links of one source that join a candidate regulator to any gene of the data, a target or not."""

    name: str
    regulator: Int[np.ndarray, " link"]  # places among the candidate regulators
    gene: Int[np.ndarray, " link"]
    weight: Float[np.ndarray, " link"]  # higher is surer; all equal if the source has no scores
    sign: Float[np.ndarray, " link"]  # 0 where it is unknown


def _table(network: Any, name: str, names: Names) -> pd.DataFrame:
    """regulator, target, weight and sign, with each pair once."""
    if not isinstance(network, pd.DataFrame) or not set(ENDS) <= set(network.columns):
        raise InputError(
            f"The `prior_network` {name!r} must be a DataFrame with the columns regulator and target. Read a file, "
            "a matrix or a table with other names by bingo_jax.io.read_network."
        )
    if (blank := network[ENDS].isna().any(axis=1)).any():
        raise InputError(
            f"Row {np.argmax(blank) + 1} of the `prior_network` {name!r} lacks a name. Complete or delete it."
        )
    table = names.resolve_links(network[ENDS].astype(str).reset_index(drop=True), f"the `prior_network` {name!r}")
    for column, meanings, default in (("weight", {}, 1.0), ("sign", SIGNS, 0.0)):
        given = network.get(column, pd.Series(default, network.index)).astype(object).reset_index(drop=True)
        table[column] = pd.to_numeric(given.map(lambda value, words=meanings: words.get(value, value)), errors="coerce")
        if (bad := given.notna() & ~np.isfinite(table[column])).any():
            choices = "".join(f", {word!r}" for word in meanings)
            raise InputError(
                f"The {column} in row {np.argmax(bad) + 1} of the `prior_network` {name!r} is {given[bad].iloc[0]!r}. "
                f"Give a number{choices}, or nothing."
            )
    signed = np.sign(table["weight"]) * (table["weight"] < 0).any()
    table["sign"] = np.sign(table["sign"].where(table["sign"].fillna(0) != 0, signed)).fillna(0)
    table["weight"] = table["weight"].abs().fillna(table["weight"].abs().median()).fillna(1)
    # A weight of 0 says that the pair was examined and is no link. A link that is listed with both signs has neither.
    links = table[table["weight"] > 0].groupby(ENDS, as_index=False).agg({"weight": "max", "sign": "sum"})
    return links.assign(sign=np.sign(links["sign"]))


def network_tables(networks: Networks | None, names: Names) -> dict[str, pd.DataFrame]:
    """Each source under its name: its key, the file that it was read from, or its number."""
    if networks is None:
        return {}
    if isinstance(networks, Mapping):
        return {str(name): _table(network, str(name), names) for name, network in networks.items()}
    tables: dict[str, pd.DataFrame] = {}
    for number, network in enumerate(networks if isinstance(networks, list | tuple) else [networks], 1):
        name = str(getattr(network, "attrs", {}).get("name", f"network {number}"))
        name += f" ({number})" * (name in tables)
        tables[name] = _table(network, name, names)
    return tables


def refuse_if_reversed(links: pd.DataFrame, what: str, regulators: Collection[str]) -> None:
    forwards, backwards = (links[end].isin(regulators).mean() for end in ENDS)
    if backwards > max(0.5, 2 * forwards):
        raise InputError(
            f"{what} lies the wrong way round: {backwards:.0%} of its links end at one of the `regulators`, and only "
            f"{forwards:.0%} start at one. Swap its two columns, or transpose its matrix."
        )


def check_network(table: pd.DataFrame, name: str, data: Dataset, regulators: Collection[str] | None) -> None:
    what = f"The `prior_network` {name!r}"
    if table.empty:
        raise InputError(f"{what} lists no links. Add some, or leave it out.")
    if regulators is not None:
        refuse_if_reversed(table, what, regulators)
    elif (count := table["regulator"].nunique()) >= max(FEWEST_LOPSIDED, LOPSIDED * table["target"].nunique()):
        raise InputError(
            f"{what} seems to lie the wrong way round: it has {count} regulators for {table['target'].nunique()} "
            "targets. Swap its two columns, or transpose its matrix. If it is right, list the `regulators`."
        )
    folded = {gene.casefold() for gene in data.genes + data.symbols}
    for end in ("target", "regulator") if regulators is None else ("target",):
        if not table[end].isin(data.genes).any():
            raise InputError(
                f"{what} has no {end} that is a gene of the data. It has {listing(table[end].unique())}; the data "
                f"have {listing(data.genes)}. Use the same "
                f"{'upper and lower case' if table[end].str.casefold().isin(folded).any() else 'kind of name'} in both."
                + " If none of them was measured, list them as `regulators`."
                * (end == "regulator")
            )
    absent = set(table["regulator"]) - set(data.genes + data.inputs)
    if misspelt := sorted(name for name in absent if name.casefold() in folded):
        warn(
            f"{what} has regulators that differ from a gene of the data only in upper and lower case: "
            f"{listing(misspelt)}. They count as unmeasured. If they are those genes, spell them as the data do."
        )


def unmeasured_regulators(
    tables: Mapping[str, pd.DataFrame], data: Dataset, regulators: Collection[str] | None
) -> tuple[str, ...]:
    """The networks' regulators that the data lack, but whose targets they have."""
    if not tables:
        return ()
    links = pd.concat(tables.values())
    links = links[links["target"].isin(data.genes) & ~links["regulator"].isin(data.genes + data.inputs)]
    targets = links.groupby("regulator")["target"].nunique()
    return tuple(name for name in targets.index[targets >= FEWEST_TARGETS] if regulators is None or name in regulators)


def with_genes(data: Dataset, genes: Sequence[str]) -> Dataset:
    """The data with exactly those genes. One that they lack is missing throughout."""

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, columns=list(data.genes)).reindex(columns=list(genes))

    if tuple(genes) == data.genes:
        return data
    series = [one.replace(values=table(one.values)) for one in data.series]
    steady = [
        SteadyState(table(one.values), one.knocked_out, one.knocked_down, one.multifactorial)
        for one in data.steady_states
    ]
    return data.replace(series=series, steady_states=steady, genes=genes)


def match(table: pd.DataFrame, name: str, regulators: pd.Index, genes: pd.Index) -> Source:
    """The links between different names that are among the regulators and the genes."""
    regulator, gene = regulators.get_indexer(table["regulator"]), genes.get_indexer(table["target"])
    kept = (regulator >= 0) & (gene >= 0) & (table["regulator"] != table["target"]).to_numpy()
    return Source(
        name, regulator[kept], gene[kept], *(table[column].to_numpy(float)[kept] for column in ("weight", "sign"))
    )


def report_match(source: Source, table: pd.DataFrame, regulators: pd.Index, genes: pd.Index) -> None:
    if not len(source.gene):
        raise InputError(
            f"The `prior_network` {source.name!r} has no link from a candidate regulator to another gene of the data. "
            f"Its regulators are {listing(table['regulator'].unique())}; the candidates are {listing(regulators)}. "
            "Use the same kind of name in both."
        )
    lost = table[~(table["regulator"].isin(regulators) & table["target"].isin(genes))]
    if len(lost):
        warn(
            f"{len(lost)} of the {len(table)} links of the `prior_network` {source.name!r} do not join a candidate "
            f"regulator to a gene of the data: skipped {listing(lost['regulator'] + ' → ' + lost['target'], 3)}."
        )
