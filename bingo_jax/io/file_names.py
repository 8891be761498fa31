"""The sample's own name within the name of a file that a pipeline made of it."""

from __future__ import annotations

import re
from collections.abc import Sequence

_EXTENSION = r"bam|sam|cram|cel|gpr|idat|fastq|fq|txt|tsv|csv|tab|tabular|sf|results|htseq|xlsx"
_STAGE = (
    r"sort(?:ed)?|srt|dedup(?:ed)?|markdup|mkdup|rmdup|nodup|filtered|uniq(?:ue)?|trim(?:med)?|merged|mapped|aligned"
    r"|out|genes?|genome|isoforms|(?:raw|read|gene|feature)?[._-]?counts?|quant|abundance|accepted_hits|htseq"
    r"|star|hisat2?|bowtie2?|bwa|subread|salmon|kallisto|rsem"
)
_IS_FILE = re.compile(rf"\.(?:{_EXTENSION}|counts?)(?:\.gz)?$|ReadsPerGene|Aligned\.", re.I)
_ENDING = re.compile(
    rf"(?:[._-]?(?:Aligned\.|ReadsPerGene)[^/]*|(?:(?:^|[._-])(?:{_EXTENSION}|{_STAGE}|gz))+)$",
    re.I,
)


def is_file_name(name: str) -> bool:
    return _IS_FILE.search(name) is not None


def stems(names: Sequence[str]) -> list[str]:
    """The names of files without their endings, and with only those folders that tell them apart.

    "star/WT_0h.sorted.bam" and "WT_0h/quant.sf" both give "WT_0h". Other names stay as they are.
    """
    paths = {}
    for i, name in enumerate(names):
        if is_file_name(name):
            *folders, file = re.split(r"[/\\]", name)
            paths[i] = [part for part in (*folders, _ENDING.sub("", file)) if part] or [file]
    depth = 1
    while len({tuple(path[-depth:]) for path in paths.values()}) < len(set(map(tuple, paths.values()))):
        depth += 1
    shared = set.intersection(*(set(path[-depth:]) for path in paths.values())) if depth > 1 else set()
    short = {i: "_".join(part for part in path[-depth:] if part not in shared) for i, path in paths.items()}
    return [short.get(i) or name for i, name in enumerate(names)]
