"""Copy the repository's address from setup.cfg into the notebooks' install cells.

A notebook opened in Colab comes alone, so it cannot read the address from another file.
"""

import configparser
import re
from pathlib import Path

root = Path(__file__).resolve().parents[1]
setup = configparser.ConfigParser()
setup.read(root / "setup.cfg", encoding="utf-8")
address = setup["metadata"]["url"]

for notebook in sorted(root.glob("notebooks/*.ipynb")):
    text = notebook.read_text(encoding="utf-8")
    text = re.sub(r'(?<=REPOSITORY = \\").*?(?=\\")', lambda _: address, text)
    notebook.write_text(text, encoding="utf-8")
    print(f"{notebook.name}: {address}")
