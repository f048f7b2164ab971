"""Runs the real program in a pseudo-terminal and draws its screen as a picture."""

import fcntl
import os
import pty
import select
import signal
import struct
import termios
import time
from types import TracebackType

import pyte
from PIL import Image, ImageDraw, ImageFont

WIDTH, HEIGHT, SIZE = 9, 18, 15
NAMED = {"brown": "#cdcd00", "brightbrown": "#ffff55", "brightblack": "#7f7f7f", "blue": "#3b6fe0", "white": "#e5e5e5"}
BRAILLE = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]
ARMS = {"─": "lr", "│": "ud", "╭": "rd", "╮": "ld", "╰": "ru", "╯": "lu", "┤": "lud"}


class Terminal:
    """A running program and the screen that it has drawn."""

    def __init__(self, command: list[str], columns: int, rows: int, **environment: str) -> None:
        self.screen = pyte.Screen(columns, rows)
        self.stream = pyte.ByteStream(self.screen)
        self.pid, self.fd = pty.fork()
        if self.pid == 0:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
            usual = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LC_ALL": "C.UTF-8", "NO_COLOR": ""}
            os.execvpe(command[0], command, os.environ | usual | environment)

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        os.kill(self.pid, signal.SIGTERM)
        os.close(self.fd)
        os.waitpid(self.pid, 0)

    def read(self, quiet: float) -> int:
        """Takes in output until there has been none for `quiet` seconds, and counts its bytes."""
        total = 0
        while select.select([self.fd], [], [], quiet)[0]:
            chunk = os.read(self.fd, 1 << 16)
            total += len(chunk)
            self.stream.feed(chunk)
        return total

    def text(self) -> str:
        return "\n".join(self.screen.display)

    def settle(self, limit: float = 600) -> None:
        """Waits until nothing is being read or computed."""
        deadline = time.monotonic() + limit
        while time.monotonic() < deadline:
            self.read(0.12)
            busy = any(word in self.text() for word in ("working…", "working.", "reading the market", " stale "))
            if "help" in self.text().lower() and not busy and "░" not in self.screen.display[-1]:
                return
        raise TimeoutError(self.text())

    def press(self, keys: str) -> None:
        os.write(self.fd, keys.encode())
        self.read(0.15)
        self.settle()

    def picture(self) -> Image.Image:
        image = Image.new("RGB", (self.screen.columns * WIDTH, self.screen.lines * HEIGHT))
        pen = ImageDraw.Draw(image)
        fonts = [ImageFont.truetype(f"DejaVuSansMono{style}.ttf", SIZE) for style in ("", "-Bold")]
        cells = [(x * WIDTH, y * HEIGHT, self.screen.buffer[y][x]) for y in range(self.screen.lines) for x in range(self.screen.columns)]
        for x, y, cell in cells:
            pen.rectangle((x, y, x + WIDTH - 1, y + HEIGHT - 1), colours(cell)[1])
        for x, y, cell in cells:
            glyph(pen, x, y, cell.data, colours(cell)[0], fonts[cell.bold])
        return image


def colours(cell: pyte.screens.Char) -> tuple[str, str]:
    def named(name: str, default: str) -> str:
        if name == "default":
            return default
        return f"#{name}" if all(c in "0123456789abcdef" for c in name) else NAMED.get(name, name.removeprefix("bright"))

    front, back = named(cell.fg, "#d0d0d0"), named(cell.bg, "#000000")
    return (back, front) if cell.reverse else (front, back)


def glyph(pen: ImageDraw.ImageDraw, x: int, y: int, symbol: str, colour: str, font: ImageFont.FreeTypeFont) -> None:
    """Draws braille, blocks and box lines to fill their cell, as terminals do."""
    code = ord(symbol[0]) if symbol else 32
    if 0x2800 <= code <= 0x28FF:
        for bit, (column, row) in enumerate(BRAILLE):
            left, top = x + 1 + column * 4.5, y + 1 + row * 4.5
            if code >> bit & 1:
                pen.rectangle((left, top, left + 2, top + 2), colour)
    elif 0x2581 <= code <= 0x2588:
        pen.rectangle((x, y + HEIGHT - round(HEIGHT * (code - 0x2580) / 8), x + WIDTH - 1, y + HEIGHT - 1), colour)
    elif symbol in ARMS:
        middle = (x + WIDTH // 2, y + HEIGHT // 2)
        ends = {"l": (x, middle[1]), "r": (x + WIDTH, middle[1]), "u": (middle[0], y), "d": (middle[0], y + HEIGHT)}
        for arm in ARMS[symbol]:
            pen.line((middle, ends[arm]), colour)
    else:
        pen.text((x, y), symbol, colour, font)
