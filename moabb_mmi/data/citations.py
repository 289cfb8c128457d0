"""The works that MOABB gives for a data set."""

import re

from moabb.datasets.base import BaseDataset
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.known import name_in_table
from moabb_mmi.data.recordings import LocalRecordings

# A reference of numpydoc: its label, and then all lines that are indented further.
_REFERENCE = re.compile(r"^( *)\.\. \[[^\]]+\] +(.*(?:\n\1 +\S.*)*)", re.MULTILINE)
_LINK = re.compile(r"`([^`<]*?)\s*<([^`>]+)>`_+")


def citations_of(dataset: BaseDataset) -> list[str]:
    """Return the references in a data set's description as they stand there, and its DOIs.

    MOABB also lists a data set's investigators, but they need not be the authors of any of these.
    """
    if isinstance(dataset, LocalRecordings):  # the user may have named them after one of MOABB's
        name = name_in_table(dataset.code)
        return citations_of(dataset_dict[name]()) if name else []
    references: list[str] = []
    for kind in type(dataset).__mro__:
        if issubclass(kind, BaseDataset) and kind is not BaseDataset and not references:
            references = [text for _, text in _REFERENCE.findall(kind.__doc__ or "")]
    texts = [_LINK.sub(r"\1 \2", " ".join(text.split())) for text in references]
    documentation = getattr(getattr(dataset, "METADATA", None), "documentation", None)
    for doi in (dataset.doi, getattr(documentation, "associated_paper_doi", None)):
        if doi and not any(doi.lower() in text.lower() for text in texts):
            texts.append(doi)
    return texts
