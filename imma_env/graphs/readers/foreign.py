"""Formats that are recognised only in order to say what to do with them."""

import re

from imma_env.graphs.readers.packing import Data, members
from imma_env.graphs.readers.text import Text

_PICKLE = ("a pickle", "loading one can run code, so load it yourself and pass the graph")
_BINARY = {
    rb"\x80[\x02-\x05]": _PICKLE,
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook", "save it as .xlsx or CSV"),
    rb"PK.{28}mimetype": ("an OpenDocument sheet", "save it as .xlsx or CSV"),
    rb"MATLAB 7|\x89HDF": ("HDF5 or MATLAB 7.3", "in MATLAB, save it with -v7"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("a Stata file", "use pandas.read_stata, or CSV"),
    rb"\$FL[23]": ("an SPSS file", "use pandas.read_spss, or CSV"),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": ("a SAS file", "use pandas.read_sas, or CSV"),
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": ("a file of R's", "in R, save it with write.csv"),
}
_TEXT = {
    r"(\s|//.*|#.*|/\*(?s:.*?)\*/)*+(strict\s+)?(di)?graph(\s+(\"[^\"]*\"|\w+))?\s*\{": (
        "Graphviz DOT",
        "pass networkx.nx_pydot.read_dot(path), or convert it with gv2gml",
    ),
    r"\s*dl[\s,]+(n|nr|nm|format)\s*(=|\s\d+\s)": (
        "UCINET DL",
        "export it from UCINET or Gephi as Pajek or CSV",
    ),
}


def refuse_foreign(source: Data | Text) -> None:
    """Raise a `ValueError` that names the format, if it is one of these."""
    if isinstance(source, Text):
        start = source.content[:20_000]
        found = [each for mark, each in _TEXT.items() if re.match(mark, start, re.IGNORECASE)]
    else:
        found = [
            each for mark, each in _BINARY.items() if re.match(mark, source.content, re.DOTALL)
        ]
        if source.is_zip and any(name.endswith("/data.pkl") for name in members(source)):
            found.append(_PICKLE)
    if found:
        title, advice = found[0]
        raise ValueError(f"{source.origin}: this is {title}, which IMMA does not read; {advice}")
