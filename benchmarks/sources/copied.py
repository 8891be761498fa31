"""Sets simulated by others, whose files need only new names."""

from itertools import product

from sources.repositories import Repositories, Source
from sources.tables import Files, complete_gold_standard

BINGO = Source("AtteAalto/BINGO", "2197418790ebd183fbac9ace724322044a220846")
DREAM4 = Source("stewarthkerr/CS760_project", "1dfc74b8a4dafa1eed3ab7bb3738845386926305")
BEELINE = Source("Murali-group/Beeline", "900e18dac032d3a41f03cda4be5d1475d9738897")

# The Millar 10 model of the Arabidopsis clock, with the links as in Lmombaerts/Multifactorial at da4c46b.
CLOCK_GENES = ["LHY", "TOC1", "Y", "PRR9", "PRR7", "NI", "GI"]
CLOCK_TARGETS = {
    "LHY": "TOC1 Y PRR9 PRR7 NI GI",
    "TOC1": "Y PRR9 GI",
    "Y": "TOC1",
    "PRR9": "LHY PRR7",
    "PRR7": "LHY NI",
    "NI": "LHY",
}
# The network behind the example of Aalto and colleagues' MATLAB code.
EXAMPLE_GENES = ["G1", "G2", "G3", "G4", "G5"]
EXAMPLE_TARGETS = {"G1": "G2", "G2": "G3 G5", "G3": "G4", "G4": "G1", "G5": "G1 G3"}


def _copies(repositories: Repositories, source: Source, paths: dict[str, str]) -> Files:
    return {name: repositories.read(source, path) for name, path in {**paths, "LICENSE": "LICENSE"}.items()}


def millar10(repositories: Repositories) -> Files:
    files = _copies(repositories, BINGO, {"Millar10data.mat": "BINGO_files/Millar10Data/Millar10data.mat"})
    return files | {"goldstandard.tsv": complete_gold_standard(CLOCK_GENES, CLOCK_TARGETS)}


def bingo_example(repositories: Repositories) -> Files:
    files = _copies(repositories, BINGO, {"Example_Data.mat": "BINGO_files/Example_Data.mat"})
    return files | {"goldstandard.tsv": complete_gold_standard(EXAMPLE_GENES, EXAMPLE_TARGETS)}


def dream4(repositories: Repositories) -> Files:
    paths = {}
    for size, number in product((10, 100), range(1, 6)):
        network = f"size{size}_{number}"
        inputs = f"data/DREAM4_InSilico_Size{size}/insilico_{network}"
        answers = f"data/DREAM4_Challenge2_GoldStandards/Size {size}"
        kinds = ["timeseries", "wildtype", "knockouts", "knockdowns", "dualknockouts_indexes"]
        # At 100 genes, the multifactorial data are a challenge of their own, on other networks.
        for kind in [*kinds, "multifactorial"] if size == 10 else kinds:
            paths[f"{network}/{kind}.tsv"] = f"{inputs}/insilico_{network}_{kind}.tsv"
        paths[f"{network}/goldstandard.tsv"] = f"{answers}/DREAM4_GoldStandard_InSilico_Size{size}_{number}.tsv"
        paths[f"{network}/dualknockouts.tsv"] = (
            f"{answers}/Size {size} bonus round/insilico_{network}_nonoise_dualknockouts.tsv"
        )
    # The source spells this one file with a capital.
    paths["size10_1/dualknockouts_indexes.tsv"] = (
        "data/DREAM4_InSilico_Size10/insilico_size10_1/inSilico_size10_1_dualknockouts_indexes.tsv"
    )
    return _copies(repositories, DREAM4, paths)


def beeline(repositories: Repositories) -> Files:
    folders = {model: f"Synthetic/dyn-{model}/dyn-{model}" for model in ("LI", "CY", "LL", "BF", "BFC", "TF")}
    folders |= {model: f"Simulated/{model}/{model}" for model in ("GSD", "HSC", "VSC", "mCAD")}
    paths = {
        f"{model}/{name}": f"inputs/{folder}_2000_0/{name}"
        for model, folder in folders.items()
        for name in ("ExpressionData.csv", "PseudoTime.csv", "refNetwork.csv")
    }
    return _copies(repositories, BEELINE, paths)
