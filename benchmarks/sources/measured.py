"""Sets measured in living cells, converted to plain tables with times in minutes."""

import io

import numpy as np
import pandas as pd
import scipy.io

from sources import tables
from sources.repositories import Repositories, Source
from sources.tables import Files, Link

TDARACNE = Source("bioc/TDARACNE", "dc5b94829117f2809e75b40c63d24050537fe567")
IRMA_REPLICATES = Source("AjayNairLab/GRN_inference_topology", "2382e13dbfbb95667714885af07c08b784f628cf")
NETWORK_BMA = Source("bioc/networkBMA", "c1b3be274ac903f7b6935e63bb0ed222057b0ab0")
INFERELATOR = Source("flatironinstitute/inferelator", "5fd992e9ac22bd11f9df0d8ed352aa7d86e0866c")
NITRATE = Source("OceaneCsn/integrative_GRN_N_induction", "f8ba23cd9e405c46473b6488bd97dc5c34ad2558")

# The network that Cantone et al. 2009 built into yeast, with the binding of Gal4 and Gal80 as a link each way.
IRMA_GENES = ["CBF1", "GAL4", "SWI5", "GAL80", "ASH1"]
IRMA_TARGETS = {"CBF1": "GAL4", "GAL4": "SWI5 GAL80", "SWI5": "CBF1 GAL80 ASH1", "GAL80": "GAL4", "ASH1": "CBF1"}
# Neither source records times, so these are assumed, and a short replicate is taken to have ended early.
IRMA_TIMES = {"on": [0, *range(10, 291, 20)], "off": list(range(0, 201, 10))}
# The matrices have no names; this order is that of net_irma_normal.m beside them.
IRMA_REPLICATE_COLUMNS = ["SWI5", "CBF1", "GAL4", "GAL80", "ASH1"]

# By a series' last sample, since treated and untreated cultures can share their first.
BSUBTILIS_SERIES = {
    "S6": "sporulation",
    "S7": "late_sporulation",
    "S8": "late_sporulation",
    "G180": "germination",
    "C90": "competence",
    "T5.0H": "growth",
    "Salt": "salt",
    "M0t90": "mitomycin_control",
    "M40t90": "mitomycin",
    "dia15": "diamide",
    "GM+150": "glucose_to_malate",
    "MG+120": "malate_to_glucose",
    "MG+150": "malate_to_glucose",
}
# The source chains these as if one culture had met them in turn, but they are parallel treatments.
BSUBTILIS_PARALLEL = ("BMM_", "Heat_", "Cold_", "Etha_")
NITRATE_TIMES = [0, 5, 20, 30, 45, 60, 90, 120]


def irma(repositories: Repositories) -> Files:
    averaged, replicates = {}, {}
    for switch, times in IRMA_TIMES.items():
        name = f"dataIRMA{switch}"
        expression_set = tables.read_r(repositories.read(TDARACNE, f"data/{name}.rda"))[name]
        # Two of the switch-off names end in a space.
        levels = expression_set.assayData["exprs"].to_pandas().rename(index=str.strip)
        averaged[f"switch_{switch}"] = levels.T.set_axis(times)[IRMA_GENES]
        content = repositories.read(IRMA_REPLICATES, f"data_samples_irma_S{switch.title()}Dct.mat")
        matrices = scipy.io.loadmat(io.BytesIO(content))
        for key in sorted(key for key in matrices if not key.startswith("__")):
            delta_ct = pd.DataFrame(matrices[key], times[: len(matrices[key])], IRMA_REPLICATE_COLUMNS)
            replicates[f"switch_{switch}_{key[1:]}"] = 2.0 ** -delta_ct[IRMA_GENES]
    return {
        "averaged.csv": tables.as_csv(tables.series_table(averaged), "%.6g"),
        "replicates.csv": tables.as_csv(tables.series_table(replicates), "%.6g"),
        "goldstandard.tsv": tables.complete_gold_standard(IRMA_GENES, IRMA_TARGETS),
    }


def yeast_rapamycin(repositories: Repositories) -> Files:
    objects = tables.read_r(repositories.read(NETWORK_BMA, "data/vignette.rda"))
    prior = objects["reg.prob"].to_pandas().rename_axis("regulator").reset_index()
    return {
        "timeseries.csv": tables.as_csv(objects["timeSeries"].astype({"replicate": int, "time": int}), "%.4f"),
        "reference_pairs.csv": tables.as_csv(objects["referencePairs"]),
        "prior.csv": tables.as_csv(prior, "%.4g"),
    }


def _positive_pairs(matrix: pd.DataFrame) -> list[Link]:
    """Of a matrix with targets in rows, without self-links."""
    rows, columns = np.nonzero(matrix.to_numpy() > 0)
    return [pair for pair in zip(matrix.columns[columns], matrix.index[rows], strict=True) if pair[0] != pair[1]]


def bsubtilis(repositories: Repositories) -> Files:
    def read(name: str, **options: object) -> pd.DataFrame:
        content = repositories.read(INFERELATOR, f"data/bsubtilis/{name}")
        return tables.read_tsv(content, compression="gzip" if name.endswith(".gz") else None, **options)

    expression, samples = read("expression.tsv.gz", index_col=0).T, read("meta_data.tsv")
    # The source has 30 minutes between the samples taken at 30 and at 90.
    samples.loc[samples["condName"].str.startswith("C90_"), "del.t"] = 60
    parallel = samples["condName"].str.startswith(BSUBTILIS_PARALLEL)
    timed, series = samples[samples["isTs"] & ~parallel], {}
    # Each sample follows its predecessor in the file, so one without a predecessor opens a series.
    for _, course in timed.groupby(timed["prevCol"].isna().cumsum()):
        last, _, replicate = course["condName"].iloc[-1].rpartition("_")
        times = course["del.t"].fillna(0).cumsum().astype(int)
        series[f"{BSUBTILIS_SERIES[last]}_{replicate}"] = expression.loc[course["condName"]].set_axis(times)
    others = [*samples.loc[~samples["isTs"], "condName"], *samples.loc[parallel, "condName"]]
    genes = set(expression.columns)
    regulators = [name for name in read("tf_names.tsv", header=None)[0] if name in genes]
    links = sorted(link for link in _positive_pairs(read("gold_standard.tsv.gz", index_col=0)) if set(link) <= genes)
    return {
        "expression.csv.gz": tables.as_compressed_csv(tables.series_table(series)),
        "other_samples.csv.gz": tables.as_compressed_csv(expression.loc[others]),
        **tables.network_files(regulators, links),
    }


def arabidopsis_nitrate(repositories: Repositories) -> Files:
    def read(name: str) -> dict:
        return tables.read_r(repositories.read(NITRATE, f"rdata/{name}.rdata"))

    inputs = read("inference_input_N_response_varala")["input_data"]
    counts, series = inputs["counts"].to_pandas().T, {}
    for treatment, letter in (("nitrate", "N"), ("control", "C")):
        for replicate in (1, 2, 3):
            # Time 0 precedes the treatment, so both arms start from the same plants.
            names = [f"{letter if time else 'T'}{time}_{replicate}" for time in NITRATE_TIMES]
            series[f"{treatment}_{replicate}"] = counts.loc[names].set_axis(NITRATE_TIMES)
    edges = read("connectf_N_responsive_genes")["validated_edges"]
    edges = edges[edges["from"] != edges["to"]]
    links = {assay: sorted(zip(part["from"], part["to"], strict=True)) for assay, part in edges.groupby("type")}
    motifs = read("pwm_occurrences_N_response_varala")["pwm_occurrence"].to_pandas()
    return {
        "expression.csv.gz": tables.as_compressed_csv(tables.series_table(series)),
        **tables.network_files(inputs["grouped_regressors"], links["TARGET"]),
        "goldstandard_dapseq.tsv": tables.listed_links(links["DAPSeq"]),
        "motifs.tsv": tables.listed_links(_positive_pairs(motifs)),
    }
