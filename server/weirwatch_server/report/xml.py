"""Builds XML documents in which users' text stays text."""

import re
from typing import Final
from xml.etree import ElementTree

Element = ElementTree.Element
_NOT_XML: Final = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def node(tag: str, *content: Element | str | int | float | None, **attributes: str) -> Element:
    """An element of child elements, or of one text. A None among them is left out."""
    element = Element(tag, {name: _NOT_XML.sub("", text) for name, text in attributes.items()})
    for part in content:
        if isinstance(part, Element):
            element.append(part)
        elif part is not None:
            element.text = _NOT_XML.sub("", str(part))
    return element


def xml_bytes(root: Element) -> bytes:
    """The document in UTF-8, indented."""
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, "UTF-8", xml_declaration=True)
    return content
