"""GML as igraph, Gephi, yEd and networkx write it.

networkx's own reader refuses parallel edges and repeated labels, which the other programs write.
"""

import html
import re
from typing import Any

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import check_nesting
from patrol_models.importing.names import YES
from patrol_models.importing.networks.graph import drawn_link, graph_network
from patrol_models.importing.networks.network import Link, Network, check_size
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import as_text
from patrol_models.importing.tables.table import Row

_TOKEN = re.compile(r'#[^\r\n]*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')
_ENTITY = re.compile(r"&#?\w{1,10};")

Block = list[tuple[str, Any]]


def read_gml(text: str, options: ImportOptions) -> Network:
    document = _parse(text)
    graphs = _blocks(document, "graph")
    by_yed = "yfiles" in _fields(document).get("Creator", "").casefold()
    if len(graphs) != 1:
        raise InputError(f"holds {len(graphs)} 'graph [ ... ]' blocks; a GML network needs exactly one")
    details = _fields(graphs[0])
    nodes, links = [], []
    for number, node in enumerate(_blocks(graphs[0], "node"), 1):
        fields = _fields(node)
        name = _required(fields, "id", f"node number {number}")
        drawn = {key: value for key, value in _graphics(node).items() if key in ("x", "y")}
        nodes.append((name, Row.of(f"node {name}", (drawn | fields).items())))
    for number, edge in enumerate(_blocks(graphs[0], "edge"), 1):
        fields = _fields(edge)
        tail, head = (_required(fields, end, f"edge number {number}") for end in ("source", "target"))
        one_way = fields.pop("directed", details.get("directed", "")).casefold() in YES or options.directed
        link = Link(tail, head, one_way, Row.of(f"edge {tail} to {head}", fields.items()))
        links.append(_as_drawn(link, _graphics(edge), by_yed))
    check_size(len(nodes), len(links))
    return graph_network("GML", nodes, links, options, details)


def _as_drawn(link: Link, graphics: dict[str, str], by_yed: bool) -> Link:
    if not (by_yed or graphics.keys() & {"arrow", "sourceArrow", "targetArrow"}):
        return link
    at_tail, at_head = (
        graphics.get(end, "none") not in ("none", "0") or graphics.get("arrow") in (word, "both")
        for end, word in (("sourceArrow", "first"), ("targetArrow", "last"))
    )
    return drawn_link(link, at_tail, at_head)


def _parse(text: str) -> Block:
    open_blocks: list[Block] = [[]]
    key = None
    for token in _TOKEN.finditer(text):
        word = token[0]
        if word.startswith("#"):
            continue
        if key is None and word == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None and (word[0].isalpha() or word[0] == "_"):
            key = word
        elif key is None or word in ("]", '"'):
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"broken GML at line {line}, near {word[:30]!r}; check the quotes and brackets")
        else:
            value = [] if word == "[" else _ENTITY.sub(lambda e: html.unescape(e[0]), word.strip('"'))
            open_blocks[-1].append((key, value))
            key = None
            if isinstance(value, list):
                open_blocks.append(value)
                check_nesting(len(open_blocks))
    if key is not None or len(open_blocks) > 1:
        raise InputError("broken GML: it ends in the middle of a block; export the file again")
    return open_blocks[0]


def _blocks(block: Block, name: str) -> list[Block]:
    return [value for key, value in block if key.casefold() == name and isinstance(value, list)]


def _fields(block: Block) -> dict[str, str]:
    return {key: as_text(value) for key, value in block if isinstance(value, str)}


def _graphics(block: Block) -> dict[str, str]:
    return {key: value for inner in _blocks(block, "graphics") for key, value in _fields(inner).items()}


def _required(fields: dict[str, str], key: str, where: str) -> str:
    if not fields.get(key):
        raise InputError(f"{where} has no {key!r}; add it")
    return fields.pop(key)
