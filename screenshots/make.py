"""Redraws the pictures in this folder from the simulated demo market.

    python screenshots/make.py

Needs pyte, Pillow and the font DejaVu Sans Mono. The program is TRADEWIND_PROGRAM, or else the release build.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from render import Terminal

FOLDER = Path(__file__).resolve().parent
PROGRAM = os.environ.get("TRADEWIND_PROGRAM") or str(FOLDER.parent / "target/release/tradewind")
COLUMNS, ROWS = 140, 40
SCREENS = ["day-ahead", "skill", "real-time", "reserve", "storage", "risk", "data"]
# The screen opens with η selected. It is turned from 0.1 down to 0, and then up a step for each frame.
TO_ETA_ZERO = "--"
TURNS, FRAME_MS = 10, 350


def workstation(theme: str) -> Terminal:
    return Terminal([PROGRAM, "--set", f"display.theme={theme}"], COLUMNS, ROWS)


def paletted(image: Image.Image) -> Image.Image:
    return image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)


def save(terminal: Terminal, name: str) -> None:
    paletted(terminal.picture()).save(FOLDER / f"{name}.png", optimize=True)
    print(f"{name}.png")


def save_dial(terminal: Terminal) -> None:
    """Films η going up and back. The frames share a palette, so only what changes is stored."""
    terminal.press(TO_ETA_ZERO)
    pictures = [terminal.picture()]
    for _ in range(TURNS):
        terminal.press("+")
        pictures.append(terminal.picture())
    palette = paletted(pictures[-1])
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(FOLDER / "dial.gif", save_all=True, append_images=rest + rest[-2::-1], duration=FRAME_MS, loop=0)
    print("dial.gif")


def save_book(desk: Path) -> None:
    """The tutorial's delivery day, a little after its auction for the next."""
    subprocess.run([PROGRAM, "init", desk, "--demo"], check=True, capture_output=True)
    for day in ("2025-05-13", "2025-05-14"):
        subprocess.run([PROGRAM, "offer", "book", desk, "--as-of", f"{day}T09:00", "--record"], check=True, capture_output=True)
    with Terminal([PROGRAM, str(desk), "--as-of", "2025-05-14T11:00"], COLUMNS, ROWS) as terminal:
        terminal.settle()
        terminal.press("8")
        save(terminal, "book")


def main() -> None:
    if not os.access(PROGRAM, os.X_OK):
        sys.exit(f"{PROGRAM} cannot be run; run `cargo build --release` or set TRADEWIND_PROGRAM")
    with workstation("dark") as terminal:
        terminal.settle()
        for key, name in enumerate(SCREENS, start=1):
            terminal.press(str(key))
            save(terminal, name)
    # The demo's clock runs fast, so each of these starts again before the gate.
    with workstation("dark") as terminal:
        terminal.settle()
        save_dial(terminal)
    with tempfile.TemporaryDirectory() as folder:
        save_book(Path(folder) / "desk")
    with workstation("light") as terminal:
        terminal.settle()
        save(terminal, "day-ahead-light")


if __name__ == "__main__":
    main()
