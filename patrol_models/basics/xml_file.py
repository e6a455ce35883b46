"""Read XML documents."""

import io
import re
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from patrol_models.basics.errors import InputError
from patrol_models.basics.text import check_nesting


def parse_xml(text: str) -> Element:
    """Parse within the limits, and drop the namespaces from the tags."""
    depth = 0
    # The text is decoded already, so the declaration has nothing left to say.
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        for event, element in iterparse(io.StringIO(text), events=("start", "end")):
            if event == "start":
                check_nesting(depth := depth + 1)
                continue
            depth -= 1
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"broken XML ({error}); mend it there, or export the file again") from None
    return element
