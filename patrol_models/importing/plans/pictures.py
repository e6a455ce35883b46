"""Picture files as grey pixels, the way a viewer shows them."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from patrol_models.basics.errors import InputError, counted
from patrol_models.importing.extras import optional_module
from patrol_models.importing.plans.limits import OVER_PIXELS, check_pixels

# Pillow knows many more, and starts other programs for some.
_FORMATS = ("PNG", "JPEG", "PPM", "TIFF", "BMP")


def page_index(page: int | None, pages: int) -> int:
    if page is None and pages > 1:
        raise InputError(f"has {pages:,} pages; choose one with --page, counted from 1")
    if page is not None and page > pages:
        raise InputError(f"has {counted(pages, 'page')}, and no page {page}; correct --page")
    return (page or 1) - 1


@contextmanager
def opened_picture(data: bytes, page: int | None = None) -> Iterator[Any]:
    """A Pillow image whose size is checked and whose pixels are not yet decoded."""
    pillow = optional_module("PIL.Image", "plans", "pictures")
    try:
        with warnings.catch_warnings():
            # Pillow warns of sizes that are refused here, and of flaws in metadata that is not used.
            warnings.filterwarnings("ignore", module="PIL")
            with pillow.open(io.BytesIO(data), formats=_FORMATS) as image:
                # The further frames of a JPEG are a camera's previews.
                pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
                if index := page_index(page, pages):
                    image.seek(index)
                check_pixels(*image.size)
                yield image
    except pillow.DecompressionBombError:
        raise InputError(f"is {OVER_PIXELS}") from None
    except InputError:
        raise
    except pillow.UnidentifiedImageError:
        raise InputError("is no picture that can be read; save it as PNG, JPEG, PGM or TIFF") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, struct.error) as error:
        raise InputError(f"is a damaged picture ({error}); save it again") from None


def greys_of(image: Any) -> np.ndarray:
    """From 0 to 255, by row from the top, turned as its EXIF data say. What is transparent is white paper."""
    from PIL import Image, ImageOps

    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith(("I", "F")):
        return _narrowed(np.asarray(image))
    if not image.has_transparency_data:
        return np.asarray(image.getchannel("L") if image.mode == "LAB" else image.convert("L"))
    grey, alpha = image.convert("RGBA").convert("LA").split()
    return np.asarray(Image.composite(grey, Image.new("L", image.size, 255), alpha))


def _narrowed(values: np.ndarray) -> np.ndarray:
    """Files of 16 or 32 bits often use only a part of their range, such as 12 bits or 0 to 1."""
    values = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0).clip(0)
    top = float(values.max())
    white = next((most for most in (1, 255, 1023, 4095, 16_383, 65_535) if top <= most), top)
    return np.asarray(np.rint(values * (255 / white)), np.uint8)
