"""Opens the files of a fault tree."""

from collections.abc import Sequence

from petrisim.errors import OptionError, shortened
from petrisim.fault_trees.formats.galileo import read_galileo
from petrisim.fault_trees.formats.open_psa.definitions import ROOT
from petrisim.fault_trees.formats.open_psa.reading import read_open_psa
from petrisim.fault_trees.model import FaultTree
from petrisim.files import FilePath, SourceFile, decode, is_same_file, read_bytes
from petrisim.formats.importing.document import Element, read_xml
from petrisim.model.garbage import rare_collections


@rare_collections()
def read_tree(first: SourceFile, root: Element | None, others: Sequence[FilePath], top: str | None) -> FaultTree:
    """`root` is that of the first file of an Open-PSA model, and None for a Galileo file."""
    if root is None:
        return FaultTree(read_galileo(first.text, first.path, top), [first], is_open_psa=False)
    files, documents = [first], [(first.path, root)]
    for path in others:
        data, file = read_bytes(path), str(path)
        if any(is_same_file(file, earlier.path) for earlier in files):
            raise OptionError(f"the file {file} is named twice")
        if (other := read_xml(data, file)).tag != ROOT:
            raise other.error(file, f"each file of the model needs the root <{ROOT}>, not <{shortened(other.tag)}>")
        files.append(SourceFile(file, decode(data, file)))
        documents.append((file, other))
    return FaultTree(read_open_psa(documents, top), files, is_open_psa=True)
