"""Draws readme.png from three bundled cases:  python docs/images/readme.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import fe_rheo as fr

HERE, HEIGHT = Path(__file__).parent, 620
PANELS = [
    ("filament", {}, {}),
    ("cylinder", {"geometry.refine": 1}, {"window": (-0.0135, 0.0135, -0.01, 0.01), "limits": (0, 170)}),
    ("mesh", {}, {"field": "shear_rate", "window": (-0.014, 0.014, -0.014, 0.014), "limits": (0, 1)}),
]

pictures = []
for name, changes, view in PANELS:
    with TemporaryDirectory() as folder:
        fr.run(fr.load_case(HERE.parents[1] / "demos" / f"{name}.toml", changes), folder)
        picture = Image.open(fr.show(folder, **view))
        pictures.append(picture.resize((picture.width * HEIGHT // picture.height, HEIGHT)))
sheet = Image.new("RGB", (sum(picture.width for picture in pictures), HEIGHT))
for i, picture in enumerate(pictures):
    sheet.paste(picture, (sum(before.width for before in pictures[:i]), 0))
sheet.save(HERE / "readme.png", optimize=True)
