"""The EAN-13 barcode of an ISBN, ISMN or ISSN, as SVG and as PNG."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from html import escape
from importlib.resources import files
from typing import NamedTuple

from barcode import EAN13
from barcode.charsets.ean import CODES
from stdnum import issn

from bw.errors import Phrase, Refusal
from bw.model import identifiers
from bw.model.record import IDENTIFIER, Value
from bw.model.text import skeleton

# All lengths are in modules, the width of the narrowest bar.
_MODULE_MM, _MODULE_PIXELS, _DPI = 0.33, 8, 600
_LEFT, _GAP, _RIGHT = 11, 9, 7  # the margins that a scanner needs
_TOP, _BARS, _GUARDS, _HEIGHT = 12, 69, 74, 93
_GUARD_PLACES = (0, 2, 46, 48, 92, 94)
# Which set of codes each digit of an add-on uses tells its check value.
_SETS_OF_TWO = ("AA", "AB", "BA", "BB")
_SETS_OF_FIVE = (
    "BBAAA",
    "BABAA",
    "BAABA",
    "BAAAB",
    "ABBAA",
    "AABBA",
    "AAABB",
    "ABABA",
    "ABAAB",
    "AABAB",
)
_DOLLARS = re.compile(
    r"(?:USD|US\$) ?(\d+)(?:[.,](\d\d?))?|(\d+)(?:[.,](\d\d?))? ?(?:USD|US\$)", re.I
)


class _Bar(NamedTuple):
    left: int
    top: int
    width: int
    bottom: int


class _Text(NamedTuple):
    text: str
    middle: float
    base: float
    size: float = 10


class Barcode(NamedTuple):
    ean: str
    caption: str
    addon: str = ""
    form: str = ""
    is_priced: bool = False  # the add-on is made from the price

    @property
    def name(self) -> str:
        return "-".join(
            filter(None, (self.caption.replace(" ", "-"), re.sub("[^a-z0-9]", "", self.form)))
        )

    @property
    def notes(self) -> list[Phrase]:
        return [Phrase("addon-from-price", addon=self.addon, number=self.caption)] * self.is_priced

    def _addon_modules(self) -> str:
        digits = list(map(int, self.addon))
        if len(digits) == 2:
            sets = _SETS_OF_TWO[int(self.addon) % 4]
        else:
            sets = _SETS_OF_FIVE[(3 * sum(digits[::2]) + 9 * sum(digits[1::2])) % 10]
        return "1011" + "01".join(CODES[x][y] for x, y in zip(sets, digits, strict=True))

    def _layout(self) -> tuple[int, list[_Bar], list[_Text]]:
        bars = [
            _Bar(
                _LEFT + x.start(),
                _TOP,
                len(x[0]),
                _TOP + (_GUARDS if x.start() in _GUARD_PLACES else _BARS),
            )
            for x in re.finditer("1+", EAN13(self.ean).build()[0])
        ]
        middles = [-6, *(6.5 + 7 * n + 5 * (n > 5) for n in range(12))]
        texts = [
            _Text(x, _LEFT + y, _TOP + _BARS + 9) for x, y in zip(self.ean, middles, strict=True)
        ]
        texts.append(_Text(self.caption, _LEFT + 47.5, _TOP - 3, 7))
        end = _LEFT + 95
        if self.addon:
            start, modules = end + _GAP, self._addon_modules()
            bars += [
                _Bar(start + x.start(), _TOP + 10, len(x[0]), _TOP + _GUARDS)
                for x in re.finditer("1+", modules)
            ]
            texts += [_Text(x, start + 7.5 + 9 * n, _TOP + 8) for n, x in enumerate(self.addon)]
            end = start + len(modules)
        return (
            end + _RIGHT,
            bars,
            [*texts, _Text(">", end + _RIGHT - 3, _TOP + (8 if self.addon else _BARS + 9), 8)],
        )

    def svg(self) -> bytes:
        width, bars, texts = self._layout()
        lines = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {_HEIGHT}"'
            f' width="{width * _MODULE_MM:.2f}mm" height="{_HEIGHT * _MODULE_MM:.2f}mm">',
            f"<title>{escape(self.caption)}</title>",
            f'<rect width="{width}" height="{_HEIGHT}" fill="#fff"/>',
            '<g shape-rendering="crispEdges">',
            *(f'<rect x="{x}" y="{y}" width="{n}" height="{z - y}"/>' for x, y, n, z in bars),
            '</g><g font-family="OCRB, \'OCR-B\', monospace" text-anchor="middle">',
            *(
                f'<text x="{x}" y="{y}" font-size="{n}">{escape(text)}</text>'
                for text, x, y, n in texts
            ),
            "</g></svg>\n",
        ]
        return "\n".join(lines).encode()

    def png(self) -> bytes:
        """Pure black, with a whole number of pixels to a module, so that no bar is blurred."""
        from PIL import Image, ImageDraw, ImageFont

        (width, bars, texts), scale = self._layout(), _MODULE_PIXELS
        image = Image.new("1", (width * scale, _HEIGHT * scale), 1)
        draw, typeface = ImageDraw.Draw(image), files("barcode") / "fonts/DejaVuSansMono.ttf"
        fonts = {x: ImageFont.truetype(str(typeface), x * scale) for x in {y.size for y in texts}}
        for left, top, size, bottom in bars:
            draw.rectangle(
                (left * scale, top * scale, (left + size) * scale - 1, bottom * scale - 1), 0
            )
        for text in texts:
            draw.text(
                (text.middle * scale, text.base * scale), text.text, 0, fonts[text.size], "ms"
            )
        image.save(file := io.BytesIO(), "PNG", dpi=(_DPI, _DPI))
        return file.getvalue()

    def files(self) -> Iterator[tuple[str, str, bytes]]:
        yield f"{self.name}.svg", "image/svg+xml", self.svg()
        yield f"{self.name}.png", "image/png", self.png()


def _price_addon(number: Value, values: list[Value], is_only: bool) -> str:
    """The book trade's code for a price in US dollars, which is 59999 from $99.99 on."""
    form = number.qualifier("form")
    for price in (x for x in values if x.name == "BIBLINK.Price"):
        fits = price.qualifier("form") == form or (
            is_only and "" in (form, price.qualifier("form"))
        )
        if fits and (found := _DOLLARS.fullmatch(price.text)):
            cents = int((found[1] or found[3]) + (found[2] or found[4] or "").ljust(2, "0"))
            return f"5{min(cents, 9999):04}" * bool(cents)
    return ""


def _plain(value: Value) -> Barcode:
    if value.scheme == "ISSN":
        number = identifiers.parse_issn(value.text)
        return Barcode(issn.to_ean(number), f"ISSN {number}")
    if value.scheme == "EAN":
        return Barcode(ean := identifiers.parse_ean(value.text), f"EAN {ean}")
    if value.scheme == "ISBN":
        ean = identifiers.isbn13(value.text)
    else:
        ean = re.sub("^M", "9790", identifiers.parse_ismn(value.text).replace("-", ""))
    known = identifiers.hyphenated(value.scheme, ean)
    is_newer = known.count("-") < 4 and skeleton(value.text) == ean  # than stdnum's table
    return Barcode(ean, f"{value.scheme} {value.text if is_newer else known}")


def of_values(values: list[Value]) -> list[Barcode]:
    found: dict[str, Barcode] = {}
    numbers = [x for x in values if x.name == IDENTIFIER]
    is_only = sum(x.scheme == "ISBN" for x in numbers) == 1
    for value in (x for y in ("ISBN", "ISMN", "ISSN", "EAN") for x in numbers if x.scheme == y):
        addon = value.qualifier("addon")
        price = _price_addon(value, values, is_only) if value.scheme == "ISBN" and not addon else ""
        with suppress(Refusal):  # a site's own validator has let it pass
            code = _plain(value)._replace(form=value.qualifier("form"), is_priced=bool(price))
            found.setdefault(code.ean, code._replace(addon=price or addon * addon.isdecimal()))
    if not found:
        raise Refusal("no-barcode")
    return list(found.values())
