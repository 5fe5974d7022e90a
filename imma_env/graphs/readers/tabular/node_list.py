"""A list of nodes beside a list of edges, as in Netzschleuder's archives."""

from imma_env.graphs.labels import heading, label_text
from imma_env.graphs.readers.tabular.records import (
    find_delimiter,
    leading_comments,
    plain_records,
    split_line,
)
from imma_env.graphs.readers.text import Text
from imma_env.graphs.rows import EdgeRows, attribute_columns, number_nodes


def with_nodes(rows: EdgeRows, text: Text) -> EdgeRows:
    """Add the nodes that no edge names, and all nodes' attributes."""
    text.check_line_length()
    comments = leading_comments(text)
    delimiter = find_delimiter(text)
    listed = [record.cells for record in plain_records(text, delimiter)]
    if comments:
        names = split_line(comments[-1][1][:10_000], delimiter)
    else:
        names = listed.pop(0) if listed else []
    nodes = [dict(zip(names, cells, strict=False)) for cells in listed]
    spelled = [label_text(label) for label in rows.labels]
    keys = [name for name in names if heading(name) in ("index", "id")] + names
    for key in keys:
        by_label = {label_text(node.get(key, "")): node for node in nodes}
        if by_label.keys() >= set(spelled) and "" not in by_label:
            labels, numbers, _ = number_nodes(spelled, [], list(by_label))
            columns = attribute_columns([by_label[str(label)] for label in labels])
            return rows.renumbered(labels, numbers, columns)
    raise text.error(1, "expected a column with every node that the edges name; unpack the edges")
