"""A printed row of digits, in real typefaces that the reader has never been shown."""

from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cyberpilot.geometry.pose import Pose
from cyberpilot.sim.render.scene import Panel
from cyberpilot.sim.render.shapes import INK_ALBEDO, PAPER_ALBEDO
from cyberpilot.sim.render.textures import Material

TYPEFACES = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "cmss10")

_PX_PER_M = 2000
_FILLED = (0.88, 0.6)  # the most of the label's width and height that the print takes
_MARGIN_M = 0.005  # of paper around the label


def label_panel(text: str, typeface: str, size_m: tuple[float, float], pose: Pose) -> Panel:
    """`typeface` is one that comes with matplotlib, or the path of a font less its `.ttf`."""
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{typeface}.ttf")
    left, top, right, bottom = ImageFont.truetype(str(path), 100).getbbox(text)
    fits = np.multiply(size_m, _FILLED) * _PX_PER_M / (right - left, bottom - top)
    font = ImageFont.truetype(str(path), int(100 * fits.min()))
    wide_m, tall_m = (side_m + 2 * _MARGIN_M for side_m in size_m)
    page = Image.new("L", (round(wide_m * _PX_PER_M), round(tall_m * _PX_PER_M)))
    left, top, right, bottom = font.getbbox(text)
    corner = ((page.width - left - right) / 2, (page.height - top - bottom) / 2)
    ImageDraw.Draw(page).text(corner, text, fill=255, font=font)
    image = np.rint(255 * PAPER_ALBEDO + (INK_ALBEDO - PAPER_ALBEDO) * np.asarray(page, float))
    return Panel(wide_m, tall_m, Material(image=image), pose)
