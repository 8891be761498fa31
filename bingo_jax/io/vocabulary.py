"""The usual names of columns and conditions. They are compared without case, spaces and punctuation."""

import re

from bingo_jax.io.spelling import key

GENE = ("gene", "genes", "geneid", "genename", "genesymbol", "symbol", "feature", "variable", "target")
VALUE = ("value", "expression", "expr", "count", "counts", "level", "abundance", "tpm", "fpkm", "cpm")
SAMPLE = ("sample", "sampleid", "samplename")
CONDITION = ("condition", "treatment", "group", "genotype")
REPLICATE = ("replicate", "rep", "replicates", "biologicalreplicate", "biorep", "replicateid")
KNOCKED_OUT = ("knocked_out", "knockout", "knockouts", "ko", "knocked_down", "knockdown", "knockdowns")
SERIES = ("series", "experiment")
DAY = ("day", "days")
CLOCK = ("zt", "zeitgebertime", "circadiantime", "timeofday", "clocktime")
CONTROL = ("control", "ctrl", "mock", "vehicle", "dmso", "untreated", "wt", "wildtype")
DESCRIBING = frozenset(map(key, (*SERIES, *SAMPLE, *CONDITION, *REPLICATE, *KNOCKED_OUT)))
NOT_GENES = DESCRIBING.union(
    DAY,
    CLOCK,
    ("batch", "plate", "well", "lane", "date", "note", "notes", "comment", "comments", "index", "id", "donor"),
)
INPUT, COVARIATE = "input:", "covariate:"
"""Before the name of a column, these give it its role without an option."""

SUMMARY = re.compile(
    r"(grand )?total:?|average|mean|X?__[a-z_]+|N_(unmapped|multimapping|noFeature|ambiguous)"
    r"|no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique",
    re.I,
)
"""What stands among the genes, and is none."""
MEASURE = re.compile(r"(read|raw|norm)?_?counts?|reads|tpm|[fr]pkm|cpm|raw|norm(ali[sz]ed)?|signal|intensity", re.I)

_SETTING = re.compile(
    r"(dose|dosage|conc(entration)?|temp(erature)?|light|photoperiod|humidity|salinity|moi)"
    r"( (in|level|intensity|deg|celsius|c|[mnuμ]?(m|g|l|mol)|kg|gy|h|percent))*"
)
_LABEL = re.compile(
    r"(mouse|animal|subject|patient|individual|plant|cage|litter|flask|passage|strain|sex|gender)(id|no|number)?"
    r"|(bio(logical)?|tech(nical)?)rep(licate)?|age(days|weeks|months|years)?|od\d{3}|lib(rary)?size"
)


def words_of(name: str) -> list[str]:
    """The words and numbers in a name, in lower case."""
    return re.findall(r"[^\W_]+", name.casefold())


def is_marked(name: str) -> bool:
    """Whether a column's name gives it its role, as "input:light" does."""
    return name.startswith((INPUT, COVARIATE))


def is_setting(name: str) -> bool:
    """Whether a column's name is that of something the experimenter sets, such as "dose" or "Temp (°C)"."""
    # In lower case, "ph" is a gene of the fly.
    return name == "pH" or _SETTING.fullmatch(" ".join(words_of(name))) is not None


def is_about_samples(name: str) -> bool:
    """Whether numbers under this name describe samples, as those of "dose" and "mouse_id" do. "sex-1" is a gene."""
    return is_setting(name) or _LABEL.fullmatch(key(name)) is not None
