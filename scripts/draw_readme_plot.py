"""Draws docs/sawtooth.png, the plot in the README: `python scripts/draw_readme_plot.py [OUT]`."""

import sys
from pathlib import Path

import petrisim

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    verdict = petrisim.verify(petrisim.load(ROOT / "nets" / "reboiler.toml"), methods="exact", points=4001)
    verdict.plot(sys.argv[1] if sys.argv[1:] else ROOT / "docs" / "sawtooth.png")
