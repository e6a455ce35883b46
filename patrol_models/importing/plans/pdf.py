"""A page of a PDF file as grey pixels."""

import math
from contextlib import closing
from typing import Any

import numpy as np

from patrol_models.basics.errors import InputError
from patrol_models.importing.extras import optional_module
from patrol_models.importing.plans.limits import PIXELS_DRAWN, check_entities, check_pixels
from patrol_models.importing.plans.pictures import page_index

_MOST_PIXELS_A_POINT = 300 / 72
_FORM_DEPTH = 50


def render_page(data: bytes, number: int | None) -> tuple[np.ndarray, tuple[float, float]]:
    """The page as a viewer shows it, and the width and height of a pixel in points."""
    pdfium = optional_module("pypdfium2", "plans", "PDF files")
    try:
        with closing(pdfium.PdfDocument(data)) as document:
            page = document[page_index(number, len(document))]
            _check_content(page, pdfium)
            width, height = page.get_size()
            scale = min(_MOST_PIXELS_A_POINT, math.sqrt(PIXELS_DRAWN / (width * height)))
            check_pixels(math.ceil(width * scale), math.ceil(height * scale))
            # Unsmoothed, even a hairline is a whole pixel wide and keeps its colour.
            bitmap = page.render(scale, grayscale=True, no_smoothpath=True, draw_annots=False)
            grey = np.array(bitmap.to_numpy()).reshape(bitmap.height, bitmap.width)
    except pdfium.PdfiumError as error:
        if "password" in str(error).casefold() or "security" in str(error).casefold():
            raise InputError("is locked with a password; save a copy without one") from None
        raise InputError("is a damaged PDF file, or none; save it again") from None
    return grey, (width / grey.shape[1], height / grey.shape[0])


def _check_content(page: Any, pdfium: Any) -> None:
    check_entities(pdfium.raw.FPDFPage_CountObjects(page))
    for count, item in enumerate(page.get_objects(max_depth=_FORM_DEPTH), 1):
        check_entities(count)
        if item.type == pdfium.raw.FPDF_PAGEOBJ_IMAGE:
            # Version 5 of pypdfium2 renamed this.
            check_pixels(*(item.get_px_size if hasattr(item, "get_px_size") else item.get_size)())
