"""The results of a qPCR run, a row for each well, as Applied Biosystems, Bio-Rad and Roche export them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from bingo_jax.errors import InputError, listing
from bingo_jax.io.spelling import key
from bingo_jax.io.tables import Page, Table
from bingo_jax.io.vocabulary import VALUE

SHEET = "Results"

_SAMPLE = ("samplename", "sample", "name")
_TARGET = ("targetname", "target", "detectorname", "detector", "genename", "assay", "assayname", "primer", "gene")
_CYCLE = ("ct", "cт", "cq", "cp", "crt", "ctdrn", "cqdrn", "cqδrn")  # some instruments write the T in Cyrillic
_ROLE = ("task", "content", "sampletype", "type")
_SUMMARIES = ("ctmean", "cqmean", "ctsd", "cqsd", "cqstddev")
_TRIMMED = ("targetname", "detectorname", "detector", "primer")  # all that is left of a trimmed export
_MARKS = ("well", "wellposition", "position", "pos", "task", "content", "reporter", "fluor", *_SUMMARIES, *_TRIMMED)
_INSTRUMENT = re.compile(
    r"(well|pos|omit|reporter|quencher|fluor|dye|color|quantity|starting|logstarting|sq|rq|delta|δ|automatic|baseline"
    r"|amp|tm\d*$|melt|setpoint|threshold|c[tтqp](mean|sd|se|std|conf|threshold|error)|stddev|efficiency|yintercept"
    r"|rsuperscript|slope|r2|highsd|noamp|expfail|outlier|mtp|spike|noise|badrox|blfail|thold|ctfail|comment|call|"
    r"concentration|exclude|include|status|curve|auto|qty|mean|filter|flag|eq$).*"
)
_NOT_SAMPLES = re.compile(r"ntc|nrt|nac|std.*|standard|neg.*|pos.*|blank|water|h2o|nort|notemplate.*")


def is_export(sheets: Sequence[str]) -> bool:
    """Whether these are the sheets of an instrument's workbook, whose fullest holds raw fluorescence."""
    return SHEET in sheets and not {"Sample Setup", "Amplification Data", "Multicomponent Data"}.isdisjoint(sheets)


def read(page: Page) -> Table | None:
    """The wells of samples as a long table: sample, gene and value, with any columns that the user added."""
    raw = page.raw
    if len(raw.header) > 200:
        return None
    first = next((i for i, start in enumerate(raw.cells[:, 0].tolist()) if start == f"[{SHEET}]"), 0)
    for start in range(first, min(raw.length, first + 80)):
        keys = {key(cell) for cell in raw.cells[start]}
        if all(keys.intersection(names) for names in (_SAMPLE, _TARGET, _CYCLE, _MARKS)):
            # Someone has made a long table of it.
            if keys.intersection(VALUE) or ("gene" in keys and keys.isdisjoint(_SUMMARIES)):
                return None
            ends = (i for i in range(start + 1, raw.length + 1) if re.fullmatch(r"\[.+\]", raw.cells[i, 0]))
            return _wells(raw.take(range(start, next(ends, raw.length + 1))))
    return None


def _wells(table: Table) -> Table:
    sample, target, cycle = (
        next(table.keys.index(n) for n in names if n in table.keys) for names in (_SAMPLE, ("gene", *_TARGET), _CYCLE)
    )
    roles = [j for j, name in enumerate(table.keys) if name in _ROLE]
    omitted = [j for j, name in enumerate(table.keys) if name in ("omit", "excluded")]
    kept, controls, left_out = [], [], []
    for row in range(1, table.length + 1):
        cells = table.cells[row]
        if any(_NOT_SAMPLES.fullmatch(key(cells[j])) for j in roles) or key(cells[sample]) in ("ntc", "water", "h2o"):
            controls.append(row)
        elif cells[sample] and cells[target] and cells[target] != table.cells[0, target]:
            kept.append(row)
        elif np.isfinite(table.values[row, cycle]):
            left_out.append(row)
    if not kept:
        raise InputError(f"{table.name} has no well with both a sample and a target. Name them, and export it again.")
    for rows, what in ((controls, "of controls and standards"), (left_out, "without a sample or a target")):
        if rows:
            table.note(f"set aside {len(rows)} wells {what}, in rows {listing(table.rows[rows] + 1)}".replace("'", ""))
    table = table.take([0, *kept])
    # An omitted well stays as a gap, so that the other genes' replicates keep their places.
    gaps = [any(key(table.cells[row, j]) in ("true", "yes", "1") for j in omitted) for row in range(1, len(kept) + 1)]
    if any(gaps):
        table.note(f"{sum(gaps)} omitted wells were read as missing")
    table.note(
        f"the values are {table.cells[0, cycle]!r}, as exported: lower is more, and no reference gene is subtracted"
    )
    # The file's decimal mark is no longer known in a derived column.
    numbers = [repr(number) for number in table.values[1:, cycle].tolist()]
    values = np.where(gaps, "", np.where(table.words[1:, cycle], table.column(cycle), numbers)).tolist()
    table = table.with_column("value", values, cycle, keep=False)
    table = table.with_column("gene", table.column(target), target, keep=False)
    if table.keys[sample] == "name":
        table = table.with_column("sample", table.column(sample), sample, keep=False)
    for j in (j for j, name in enumerate(table.keys) if name.startswith("biological") and "rep" not in name):
        table = table.with_column("group", table.column(j), j, keep=False)
    unused = [j for j, name in enumerate(table.keys) if _INSTRUMENT.fullmatch(name) or not any(table.column(j))]
    table.set_aside(j for j in unused if any(table.column(j)))
    return table.without([*roles, *unused])
