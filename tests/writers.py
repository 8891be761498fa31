"""Writers of other tools' files. Each takes a folder, sample × gene values and the samples' names, and gives paths."""

import gzip

import numpy as np
import openpyxl

GENES = ["Ara1", "Bel2", "Cor3"]
IDS = ["GID00001.4", "GID00002.1", "GID00003.12"]


def write(path, rows, delimiter="\t"):
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def by_gene(values, *labels):
    return [[*start, *row] for *start, row in zip(*(labels or [GENES]), np.transpose(values).tolist(), strict=True)]


def matrix(folder, values, names):
    return [write(folder / "matrix.tsv", [["gene", *names], *by_gene(values)])]


def r_table(folder, values, names):
    rows = by_gene(values, ['"7157"', '"672"', '"100507"'])
    return [write(folder / "table.txt", [[f'"{name}"' for name in names], *rows], " ")]


def featurecounts(folder, values, names):
    files = [f"/data/run 3/{name}.sorted.bam" for name in names]
    place = [["1;1"] * 3, ["10;90"] * 3, ["50;120"] * 3, ["+;+"] * 3, [70, 71, 72]]
    rows = [["Geneid", "Chr", "Start", "End", "Strand", "Length", *files], *by_gene(values, GENES, *place)]
    return [write(folder / "counts.txt.gz", [['# Program:featureCounts v2.0.1; Command:"featureCounts" "-p"'], *rows])]


def htseq(folder, values, names):
    summary = [["__no_feature", "", 900], ["__ambiguous", "", 80], ["__alignment_not_unique", "", 7]]
    return [
        write(folder / f"{name}.htseq.counts.gz", [*by_gene([row], IDS, GENES), *summary])
        for name, row in zip(names, values, strict=True)
    ]


def star(folder, values, names):
    summary = [[name, 900, 900, 900] for name in ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")]
    return [
        write(folder / f"{name}ReadsPerGene.out.tab", [*summary, *by_gene([row + 1, row // 50, row])])
        for name, row in zip(names, values, strict=True)
    ]


def salmon(folder, values, names):
    header = ["Name", "Length", "EffectiveLength", "TPM", "NumReads"]
    return [
        write(folder / name / "quant.sf", [header, *by_gene([[900] * 3, [750.5] * 3, row / 7, row])])
        for name, row in zip(names, values, strict=True)
    ]


def tximport(folder, values, names):
    header = ["", *(f"{kind}.{name}" for kind in ("abundance", "counts", "length") for name in names)]
    rows = [[*row, "no"] for row in by_gene([*values / 7, *values, *values * 0 + 750.5])]
    return [write(folder / "txi.tsv", [[*header, "countsFromAbundance"], *rows])]


def gct(folder, values, names):
    rows = [["#1.2"], [3, len(names)], ["Name", "Description", *names], *by_gene(values, IDS, GENES)]
    return [write(folder / "data.gct", rows)]


def geo(folder, values, names, characteristics=()):
    accessions = [f'"GSM{100 + i}"' for i in range(len(names))]
    rows = [
        ["!Series_title", '"Cold, heat; and 1,500 other things"'],
        [],
        ["!Sample_title", *(f'"{name}"' for name in names)],
        ["!Sample_geo_accession", *accessions],
        *(["!Sample_characteristics_ch1", *(f'"{cell}"' for cell in row)] for row in characteristics),
        ["!Sample_data_row_count", *['"3"'] * len(names)],
        ["!series_matrix_table_begin"],
        ['"ID_REF"', *accessions],
        *by_gene(values),
        ["!series_matrix_table_end"],
    ]
    return [write(folder / "GSE1_series_matrix.txt.gz", rows)]


def qpcr_rows(values, names):
    wells = [
        (name, gene, value)
        for name, row in zip(names, values.tolist(), strict=True)
        for gene, value in zip(GENES, row, strict=True)
    ]
    return [
        ["Well", "Omit", "Sample Name", "Target Name", "Task", "CT", "Ct Mean", "Ct Threshold"],
        *([i + 1, "false", name, gene, "UNKNOWN", value, 20.5, 0.2] for i, (name, gene, value) in enumerate(wells)),
        [95, "false", "", GENES[0], "NTC", "Undetermined", "", 0.2],
    ]


def qpcr(folder, values, names):
    setup = [["* Block Type = 96-Well, Fast"], [], ["[Sample Setup]"], ["Well", "Sample Name"], [1, names[0]], []]
    return [write(folder / "run.txt", [*setup, ["[Results]"], *qpcr_rows(values, names), [], ["[Melt]"], ["Well"]])]


def long_table(folder, values, names):
    rows = [
        [name, gene, value]
        for name, row in zip(names, values, strict=True)
        for gene, value in zip(GENES, row, strict=True)
    ]
    return [write(folder / "long.tsv", [["sample", "gene", "value"], *rows])]


WRITERS = [matrix, r_table, featurecounts, htseq, star, salmon, tximport, gct, geo, qpcr, long_table]
