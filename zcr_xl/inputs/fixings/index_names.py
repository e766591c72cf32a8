"""The names under which publishers and vendors list an index's fixings."""

import re

from zcr_xl.inputs.cells.cells import Cell, plain
from zcr_xl.market.conventions import Convention

# Series codes of FRED, the Bank of England and the ECB, Bloomberg's tickers, and older names.
_CODES = {
    "SOFR": "SOFRRATE USDSOFR",
    "ESTR": "ESTER EUROSTR ESTRON ECBESTRVOLWGTTRMDMNRT ESTBEU000A2X2A25WT",
    "SONIA": "IUDSOIA SONION",
    "SARON": "SRFXON3",
    "TONA": "TONAR MUTKCALM",
}
_OVERNIGHT = {code: index for index, codes in _CODES.items() for code in (index, *codes.split())}
_TITLES = {
    r"SECURED OVERNIGHT FINANCING RATE": "SOFR",
    r"EURO SHORT.TERM RATE|\u20acSTR": "ESTR",
    r"STERLING OVERNIGHT INDEX AVERAGE": "SONIA",
    r"LONDON INTERBANK OFFERED RATE": "LIBOR",
    r"\b(USD|GBP|CHF|JPY)([0-9]+[MW])(?:TD|KD)156N": r"\1 LIBOR \2",
    r"SWISS AVERAGE RATE OVERNIGHT": "SARON",
    r"EST\.B\.EU000A2X2A25\.WT": "ESTR",
    r"VOLUME.WEIGHTED TRIMMED MEAN|\[[A-Z]\]|PER CENT|\bO/N\b": "",
    r"\b(SOFRRATE|SONION|ESTRON|SRFXON3|MUTKCALM|[A-Z]{2,3}0+[0-9]{1,2}[MW]) INDEX": r"\1",
    r"([0-9]+)[- ]?(M|W|Y)(?:ONTHS?|EEKS?|EARS?|O|R)\b": r"\1\2",
}
_FILLERS = {"DAILY", "RATE", "RATES", "FIXING", "FIXINGS", "PERCENT", "PCT", "DECIMAL", "BP", "IN"}
_FILLERS |= {"ON", "1D", "OVERNIGHT", "COMPOUND", "PX", "LAST", "BBA", "ICE", "REUTERS"}
_TICKERS = {"US": "USDLIBOR", "BP": "GBPLIBOR", "SF": "CHFLIBOR", "JY": "JPYLIBOR"}
_TICKERS |= {"EUR": "EURIBOR"}
_TICKER = re.compile(rf"({'|'.join(_TICKERS)})0+([0-9]{{1,2}}[MW])")
_OTHER_RATES = {"EFFR", "FEDFUNDS", "OBFR", "TGCR", "BGCR", "EONIA", "TOIS", "CORRA", "AONIA"}


def index_name(cell: Cell, currency: str) -> str:
    """The index as a formula spells it: USD-LIBOR-3M, 3M Libor and US0003M are all LIBOR3M.

    Whatever else a name says stays in it, so that an average or a percentile is no index.
    """
    text = plain(cell).upper().replace("SONIO/N", "SONION")
    for title, short in _TITLES.items():
        text = re.sub(title, short, text)
    words = [_OVERNIGHT.get(word, word) for word in re.findall("[A-Z0-9]+", text)]
    name = "".join(dict.fromkeys(word for word in words if word not in _FILLERS))
    if ticker := _TICKER.fullmatch(name):
        name = _TICKERS[ticker[1]] + ticker[2]
    name = re.sub(r"^([0-9]+[WMY])([A-Z]+)$", r"\2\1", name)
    if not name.startswith("EURIBOR"):
        name = name.removeprefix(currency)
    name = re.sub(r"^([0-9]+[WMY])([A-Z]+)$", r"\2\1", _OVERNIGHT.get(name, name))
    return name.replace("IBOR1Y", "IBOR12M")


def is_index(name: str) -> bool:
    """Whether some convention has this index."""
    return name in _CODES or bool(re.fullmatch(r"(?:[A-Z]{1,4}IBOR|CMS)[0-9]+[WMY]", name))


def is_index_of(name: str, convention: Convention) -> bool:
    families = "|".join(filter(None, ("CMS", convention.term_index)))
    return name == convention.overnight_index or bool(
        re.fullmatch(f"(?:{families})[0-9]+[WMY]", name)
    )


def is_published(name: str) -> bool:
    """Whether the name is that of a rate of some market, even one that no formula here can use."""
    return is_index(name) or name in _OTHER_RATES
