"""The files of other tools, and genes with two names."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import writers
from numpy.testing import assert_array_equal
from scipy import sparse
from writers import GENES, IDS, by_gene, workbook, write

from bingo_jax import BingoWarning, InputError, read
from bingo_jax.io import grids

pytestmark = pytest.mark.quick
NAMES = [f"{condition}_{time}h" for condition in ("KO", "WT") for time in (0, 2, 6)]
VALUES = np.arange(18).reshape(6, 3) * 10 + 100
SHEET = pd.DataFrame({"library": list("uvwxyz"), "genotype": np.repeat(["KO", "WT"], 3), "hours": [0, 2, 6] * 2})


def assert_is_the_design(data, values=VALUES):
    assert [(one.name, one.times.tolist()) for one in data.series] == [("KO", [0, 2, 6]), ("WT", [0, 2, 6])]
    assert data.inputs == ("KO",)
    assert_array_equal(np.concatenate([one.values for one in data.series]), values)


@pytest.mark.parametrize("writer", writers.WRITERS)
def test_each_format_by_its_names_and_by_a_sheet(tmp_path, writer):
    data = read(*writer(tmp_path / "named", VALUES, NAMES), counts=False)
    assert_is_the_design(data)
    expected = {"r_table": [("7157", "672", "100507"), ()], "htseq": [(*IDS,), (*GENES,)], "gct": [(*IDS,), (*GENES,)]}
    assert [data.genes, data.symbols] == expected.get(writer.__name__, [(*GENES,), ()])
    assert_is_the_design(read(*writer(tmp_path / "coded", VALUES, [*"uvwxyz"]), samples=SHEET[::-1], counts=False))


@pytest.mark.parametrize(("first", "second", "chosen"), [(1, 0, 2), (0, 1, 3), (1, 1, 1)])
def test_star_counts_follow_the_strand_of_the_library(tmp_path, first, second, chosen):
    counts = np.stack([VALUES * 3, VALUES * first, VALUES * second + 1], axis=1)
    files = [
        write(tmp_path / name / "ReadsPerGene.out.tab", [["N_unmapped", 9, 9, 9], *by_gene(own)])
        for name, own in zip(NAMES, counts, strict=True)
    ]
    assert_is_the_design(read(files, counts=False), counts[:, chosen - 1])


@pytest.mark.parametrize(
    ("header", "between"),
    [
        ([], []),
        ([["gene", "count"]], []),
        ([["target_id", "length", "eff_length", "est_counts"]], [[9] * 3] * 2),
        ([["Geneid", "Chr", "Start", "End", "Strand", "Length", "in.bam"]], [[1] * 3] * 5),
    ],
)
def test_a_file_for_each_sample_in_any_order_of_genes(tmp_path, header, between):
    files = [
        write(tmp_path / f"{name}.tsv", [*header, *by_gene([*between, row])[:: -1 if i else 1]])
        for i, (name, row) in enumerate(zip(NAMES, VALUES, strict=True))
    ]
    assert_is_the_design(read(files, counts=False))


def test_files_of_samples_that_do_not_fit(tmp_path):
    files = writers.htseq(tmp_path, VALUES, NAMES)
    with pytest.raises(InputError, match="one sample.*all samples"):
        read(files[0])
    with pytest.raises(InputError, match="KO_0h.* is given twice"):
        read(*files, files[0])
    with pytest.raises(InputError, match="WT_9h.*lacks 'GID00002.1'"):
        read(*files, write(tmp_path / "WT_9h.txt", [[IDS[0], 5], ["no_feature", 3]]))


def test_estimated_counts_in_folders_are_normalised(tmp_path):
    header = ["Name", "Length", "EffectiveLength", "TPM", "NumReads"]
    for name, depth in (("0h", 1), ("2h", 4)):
        write(tmp_path / name / "quant.sf", [header, *([f"g{i}", 9, 8, 1, depth * (1000.5 + i)] for i in range(20))])
    with pytest.warns(BingoWarning, match="estimated counts"):
        assert read(tmp_path / "0h", tmp_path / "2h").series[0].depth == pytest.approx([0.5, 2])


def test_a_sample_s_folder_may_start_with_a_tilde(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for name in ("0h", "2h"):
        write(tmp_path / name / "quant.sf", [["Name", "EffectiveLength", "NumReads"], ["A", 8, 1.5], ["B", 8, 2.5]])
    assert read("~/0h", "~/2h").series[0].times.tolist() == [0, 2]


def test_geo_characteristics_are_found_by_their_tags(tmp_path):
    times, genotypes = (
        [f"{tag}: {cell}" for cell in SHEET[name]]
        for tag, name in (("time (h)", "hours"), ("genotype/variation", "genotype"))
    )
    times[1], genotypes[1] = genotypes[1], times[1]
    (path,) = writers.geo(tmp_path, VALUES, [*"uvwxyz"], [times, genotypes, ["tissue: leaf"] * 6])
    assert_is_the_design(read(path, counts=False))
    counts = writers.matrix(tmp_path, VALUES, [*"uvwxyz"])
    assert_is_the_design(read(counts, samples=path, counts=False))


def test_geo_titles_add_what_the_characteristics_lack(tmp_path):
    assert_is_the_design(read(writers.geo(tmp_path, VALUES, NAMES, [[f"time: {t} h" for t in SHEET["hours"]]])))


def test_a_series_matrix_without_values_or_without_its_end(tmp_path):
    rows = [["!Sample_geo_accession", "GSM1", "GSM2"], ["!series_matrix_table_begin"], ["ID_REF", "GSM1", "GSM2"]]
    with pytest.raises(InputError, match="no values.*as `samples`"):
        read(write(tmp_path / "a.txt", [*rows, ["!series_matrix_table_end"]]))
    with pytest.raises(InputError, match="ends before"):
        read(write(tmp_path / "a.txt", [*rows, ["p1", 1, 2]]))


@pytest.mark.parametrize("timed", [False, True])
def test_rows_about_the_samples_of_a_gct_file_are_no_genes(tmp_path, timed):
    about = [["rin", "na", *np.arange(6) + 4.5]] + [
        [name, "na", *SHEET[name]] for name in ("hours", "genotype")
    ] * timed
    header = ["id", "pr_gene_symbol", *(SHEET["library"] if timed else NAMES)]
    rows = [["#1.3"], [3, 6, 1, len(about)], header, *about, *by_gene(VALUES, IDS, GENES)]
    data = read(write(tmp_path / "a.gct", rows))
    assert_is_the_design(data)
    assert (data.genes, data.symbols) == ((*IDS,), (*GENES,))
    with pytest.raises(InputError, match="declares 3 genes.*holds 2"):
        read(write(tmp_path / "a.gct", rows[:-1]))


def test_a_qpcr_workbook_with_gaps(tmp_path):
    rows = writers.qpcr_rows(VALUES, NAMES)
    rows[1][1], rows[2][5] = True, "Undetermined"
    sheets = {
        "Amplification Data": [[1, 2, 3]] * 99,
        "Results": [["Chemistry", "SYBR"], [], *rows, [], ["Analysis Type", "Singleplex"]],
    }
    data = read(workbook(tmp_path / "run.xlsx", sheets), time="Sample Name", counts=False)
    assert_is_the_design(data, np.where(VALUES < 120, np.nan, VALUES))
    assert "1 wells of controls" in data.summary() and "1 omitted wells" in data.summary()


def test_a_bio_rad_export_with_technical_replicates(tmp_path):
    header = ["", "Well", "Fluor", "Target", "Content", "Sample", "Biological Set Name", "Cq", "Cq Mean", "Cq Std. Dev"]
    rows = [
        ["", "A01", "SYBR", "A", "Unkn-01", f"{t}h", c, t + r, 9, 0.1]
        for c in ("WT", "KO")
        for t in (1, 2)
        for r in (0.25, 0.5)
    ]
    data = read(
        write(tmp_path / "cq.csv", [header, *rows, ["", "H12", "SYBR", "A", "Std-01", "1:10", "", 30, 9, 0]], ",")
    )
    assert [(one.name, one.values[:, 0].tolist()) for one in data.series] == [
        (c, [1.25, 1.5, 2.25, 2.5]) for c in ("KO", "WT")
    ]


def test_values_that_were_added_to_an_export_are_read_and_not_its_cycles(tmp_path):
    rows = [[f"A{time}", f"s{time}", "A", time, 25.5, time + 0.25] for time in (0, 1)]
    data = read(write(tmp_path / "a.tsv", [["Well", "Sample", "Target", "time", "Cq", "expression"], *rows]))
    assert data.series[0].values.tolist() == [[0.25], [1.25]]


def inferelator(*rows):
    return pd.DataFrame(rows, columns=["condName", "prevCol", "del.t"]).assign(isTs=True, is1stLast="m")


def test_the_inferelators_intervals_add_up_along_each_branch(tmp_path):
    table = writers.matrix(tmp_path, VALUES, ["start", "hot_1", "hot_2", "cold_1", "cold_2", "rest"])
    rows = [("hot_2", "hot_1", 20), ("hot_1", "start", 10), ("start", None, None), ("cold_1", "start", 5)]
    data = read(table, samples=inferelator(*rows, ("cold_2", "cold_1", 5), ("rest", None, None)), counts=False)
    found = [(one.times.tolist(), one.values[:, 0].tolist()) for one in data.series]
    assert (found, data.inputs) == ([([0, 5, 10], [100, 190, 220]), ([0, 10, 30], [100, 130, 160])], ())
    assert "'rest'" in data.summary()
    for row, message in (
        (("start", "hot_2", 5), "circle"),
        (("start", "x", 5), "'x'"),
        (("start", "cold_1", None), "above 0"),
    ):
        with pytest.raises(InputError, match=message):
            read(table, samples=inferelator(*rows[:2], row, rows[3]))


def test_a_grnmap_workbook(tmp_path):
    sheets = {
        "network": [["targets/regulators", *GENES]] + [["x", 0, 1, 0]] * 20,
        "wt_log2_expression": [["id", 15, 15, 30], *by_gene(VALUES[:3])],
        "dbel2_log2_expression": [["id", 15, 30, 60], *by_gene(VALUES[3:])[::-1]],
        "wt_log2_optimized_expression": [["id", 0, 1, 2], *by_gene(VALUES[:3])],
    }
    data = read(workbook(tmp_path / "a.xlsx", sheets), counts=False)
    found = [(one.name, one.knocked_out, one.times.tolist(), one.values.tolist()) for one in data.series]
    assert found == [
        ("dbel2", ("Bel2",), [15, 30, 60], VALUES[3:].tolist()),
        ("wt", (), [15, 15, 30], VALUES[:3].tolist()),
    ]
    with pytest.raises(InputError, match="sheets 'network', 'levels'"):
        read(workbook(tmp_path / "b.xlsx", {"network": sheets["network"], "levels": sheets["wt_log2_expression"]}))


CELLS = pd.DataFrame(np.arange(24).reshape(8, 3) % 7, [f"AC{i}-1" for i in range(8)], GENES)
CLOCK = pd.DataFrame({"pseudotime": np.repeat([0, 2], 4)}, CELLS.index)


def assert_are_the_cells(data):
    (found,), (expected,) = data.series, read(CELLS, pseudotime=CLOCK).series
    assert_array_equal(found.values, expected.values)
    assert found.times.tolist() == [0] * 4 + [2] * 4


@pytest.mark.parametrize(("start", "features", "end"), [("", "features", ".gz"), ("GSM1_", "genes", "")])
def test_a_10x_folder(tmp_path, start, features, end):
    entries = [[j + 1, i + 1, value] for (i, j), value in np.ndenumerate(CELLS.assign(CD4=9)) if value]
    matrix = [["%%MatrixMarket matrix coordinate integer general"], [4, 8, len(entries)], *entries]
    path = write(tmp_path / f"{start}matrix.mtx{end}", matrix, " ")
    kinds = ["Gene Expression"] * 3 + ["Antibody Capture"]
    write(tmp_path / f"{start}{features}.tsv{end}", zip([*IDS, "ab"], [*GENES, "CD4"], kinds, strict=True))
    with pytest.raises(InputError, match="no .*barcodes.tsv"):
        read(path, pseudotime=CLOCK)
    write(tmp_path / f"{start}barcodes.tsv{end}", [[name] for name in CELLS.index])
    for source in (tmp_path, path):
        assert_are_the_cells(data := read(source, pseudotime=CLOCK[::-1]))
    assert (data.genes, data.symbols) == ((*GENES,), (*IDS,))
    with pytest.raises(InputError, match="10x.*`pseudotime`"):
        read(path)


def test_the_pseudotime_among_all_that_is_known_of_the_cells():
    known = pd.DataFrame({"nCount_RNA": range(8), "seurat_clusters": [0, 1] * 4, "odd": 0.5}, CELLS.index)
    assert_are_the_cells(read(CELLS, pseudotime=known.assign(slingPseudotime_1=CLOCK["pseudotime"])))
    assert_are_the_cells(
        read(CELLS, pseudotime=known.assign(timepoint=np.repeat(["0h", "120min"], 4)).replace("120min", "2h"))
    )
    for table in (known, known.assign(dpt_pseudotime=range(8), latent_time=range(8))):
        with pytest.raises(InputError, match="which of .* orders the cells"):
            read(CELLS, pseudotime=table)


def test_the_raw_of_an_anndata_with_its_own_genes_and_times_with_units():
    obs = pd.DataFrame({"hour": pd.Categorical(["0h"] * 4 + ["120min"] * 4)}, CELLS.index)
    var = pd.DataFrame({"gene_symbols": GENES}, IDS)
    data = pytest.importorskip("anndata").AnnData(sparse.csr_matrix(CELLS.to_numpy(float)), obs, var)
    data.raw = data.copy()
    data = data[:, :1].copy()
    assert_are_the_cells(raw := read(data, layer="raw", pseudotime="hour"))
    assert (raw.genes, raw.symbols) == ((*IDS,), (*GENES,))
    assert read(data, layer="raw", genes="Cor3").series[0].values.shape == (8, 1)


def test_times_with_units_in_options():
    assert read([np.ones((3, 2)) / 2], times=["0", "30min", "2h"]).series[0].times.tolist() == [0, 0.5, 2]
    with pytest.raises(InputError, match="'30' in `times` has no unit"):
        read([np.ones((3, 2)) / 2], times="0,30,2h")
    data = read(pd.DataFrame({"time": ["0h", "1h", "2h"], "A": 0.5}), perturbed_until="90min")
    assert data.series[0].inputs["perturbation 1"].tolist() == [1, 1, 0]


@pytest.mark.parametrize("name", ["Bel2", "bel2", "GID00002", "GID00002.7"])
def test_knockouts_and_chosen_genes_go_by_either_name(tmp_path, name):
    path = write(tmp_path / "a.tsv", [["gene_id", "gene_name", *"uvwxyz"], *by_gene(VALUES, IDS, GENES)])
    sheet = SHEET.drop(columns="genotype").assign(knocked_out=[name] * 3 + [""] * 3)
    states = pd.DataFrame([[name, 3.5, 0, 1.5]], columns=["knocked_out", "Cor3", IDS[1], "GID00001"])
    data = read(path, samples=sheet, knockouts=states, genes="Ara1", counts=False)
    assert (data.genes, data.symbols) == ((*IDS[:2],), (*GENES[:2],))
    assert data.series[0].knocked_out == data.steady_states[0].knocked_out == (IDS[1],)
    assert data.steady_states[0].values.tolist() == [[1.5, 0]]


@pytest.mark.parametrize("corner", ["ID_REF", "", "EntrezID"])
def test_repeated_probes_stay_apart_under_their_ids(tmp_path, corner):
    rows = by_gene(VALUES, [8001, 8002, 8003], ["Ara1", "Ara1", "---"], ["a kinase", "a kinase too", "an EST"])
    path = write(tmp_path / "a.tsv", [[corner, "Gene Symbol", "Gene Title", *NAMES], *rows])
    assert_is_the_design(data := read(path, counts=False))
    assert (data.genes, data.symbols) == (("8001", "8002", "8003"), ("Ara1", "Ara1", ""))
    with pytest.raises(InputError, match="'Ara1'.*'8001', '8002'"):
        read(path, genes="Ara1")


def test_summary_rows_of_older_htseq(tmp_path):
    rows = [
        ["gene", *NAMES],
        *by_gene(VALUES),
        *([name, *[7] * 6] for name in ("no_feature", "too_low_aQual", "X__ambiguous")),
    ]
    assert_is_the_design(read(write(tmp_path / "a.tsv", rows), counts=False))


@pytest.mark.parametrize(
    "first",
    [["Abc", 2.63, 0.28, 2.2], ["Abc", 537, 595, 412], ["Abc", 411, 537, 593], ["Abc", 2.1, 3.4, 3.9], ["G1", 0, 1, 3]],
)
@pytest.mark.parametrize("options", [{}, {"samples": SHEET}])
def test_a_missing_header(tmp_path, first, options):
    with pytest.raises(InputError, match="header is missing"):
        read(write(tmp_path / "a.tsv", [first, ["G2", 4, 5, 6], ["G3", 7, 8, 9]]), **options)


def test_times_under_any_corner_and_ids_that_became_decimals(tmp_path):
    data = read(write(tmp_path / "a.tsv", [["Protein", 0, 0.167, 1], *by_gene(VALUES[:3] + 0.5)]))
    assert data.series[0].times.tolist() == [0, 0.167, 1]
    rows = [["Entrez", *NAMES], *by_gene(VALUES, [71.0, 72.0, 73.0])]
    assert read(write(tmp_path / "a.tsv", rows), counts=False).genes == ("71", "72", "73")


def test_a_short_header_that_a_spreadsheet_filled_up(tmp_path):
    with pytest.raises(InputError, match="G1.*one cell short"):
        read(write(tmp_path / "a.tsv", [[*"uvwxyz", ""], *by_gene(VALUES, [71, 72, 73])]), samples=SHEET)


@pytest.mark.parametrize("mark", ".,")
def test_a_large_table_is_read_exactly_in_little_memory(tmp_path, monkeypatch, mark):
    monkeypatch.setattr(grids, "KEPT_TEXTS", 500)
    values = np.sort(np.random.default_rng(0).lognormal(3, 1, (50, 1500)).round(6), axis=0)
    rows = [["gene", *(f"{time}h" for time in range(50))], *by_gene(values, [f"g{i}" for i in range(1500)])]
    path = write(tmp_path / "a.tsv", ([str(cell).replace(".", mark) for cell in row] for row in rows))
    tracemalloc.start()
    data = read(path, counts=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(data.series[0].values, values)
    assert peak < 10 * path.stat().st_size
