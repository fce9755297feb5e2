"""What a log's headings say about their columns.

A heading is split into words, which are looked up in the vocabularies below. From them `measure`
says whether the column may hold amounts of product, `date_rank` whether it may hold the dates, and
`naming` whether it may name the tanks. Each gives a rank, in which 0 is the clearest. `measures`
and `tanks` then check those ranks against the columns' values.
"""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from irp_gym.helpers.text import unaccented
from irp_gym.readers.sheets.reader import LONGEST_HEADING, words


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words for what was measured, with the commonest of other European languages after the English.
_VOLUME = _vocabulary("""gal gals gallon gallons l ltr ltrs liter liters litre litres kg kgs lb lbs
    kilos kilograms pounds tonnes tons m3 volume vol litros litri litry galones volumen""")
_QUANTITY = _vocabulary("quantity qty menge quantite cantidad quantita quantidade hoeveelheid")
_SOLD = _vocabulary("sold dispensed pumped")  # Into a customer's tank, or out of one's own.
_DELIVERED = _SOLD | _vocabulary("""delivered purchased bought filled added dropped supplied
    received geliefert liefer livre livres livree entregados entregada geleverd""")
_USED = _vocabulary("""used usage use consumed consumption demand burned burnt withdrawn issued
    throughput verbrauch consommation consumo verbruik""")
_DELIVERY = _vocabulary("delivery deliveries fill refill drop purchase lieferung livraison entrega")
_LEVEL = _vocabulary("level reading")
_LEVEL_SYNONYMS = _vocabulary("""levels readings remaining left stock inventory contents gauge dip
    hand full ullage fullstand stand pegel bestand inhalt niveau nivel livello peil""")
_PERCENT = _vocabulary("percent percentage pct prozent pourcentage porcentaje")
_LENGTH = _vocabulary("cm mm inch inches height depth")
_VAGUE = _vocabulary("amount amt value state measurement wert valeur valor")
_BESIDE_A_MEASURE = _vocabulary("fuel oil propane net in of on tank sensor us current de capacity")

_PLANNED = _vocabulary("ordered requested planned scheduled est estimated forecast expected loaded")

_TAXES = _vocabulary("tax vat gst hst mwst tva iva btw")
_TOTALS = _vocabulary("cost costs total paid charge charged spent kosten cout costo")
_WITH_MONEY_AMOUNTS = _vocabulary("net line txn transaction ex excl incl rs")
_CURRENCY_CODE = re.compile(r"[(\[][A-Z]{3}[)\]]")
_MONEY = _TAXES | _vocabulary("""currency cost costs price prices ppg fee fees revenue dollar
    dollars cents euro euros usd eur gbp chf cad aud nzd sek nok dkk pln czk jpy cny inr zar brl mxn
    kr preis betrag kosten prix montant cout precio importe costo prezzo importo prijs bedrag
    preco""")
_BILLING = _vocabulary("""invoice invoiced bill billed paid payment due owed total subtotal sale
    sales charge charged balance gross spent summe""")
_OTHER_FIGURES = _vocabulary("""temperature temp battery voltage volts signal rssi pressure humidity
    capacity size per rate odometer mileage miles km hours days degree ytd cumulative latitude
    longitude lat lon lng temperatur""")

# Each tier holds words of one rank, and the clearest tier comes first. A vocabulary named
# _BESIDE_... holds the words that may stand beside those without making the heading less clear.
_DATE_TIERS = (
    _vocabulary("date datum fecha"),
    _vocabulary("timestamp datetime"),
    _vocabulary("time day when"),
)
_BESIDE_A_DATE = (
    _DELIVERED | _DELIVERY | _vocabulary("event reading read of on at per de utc local time")
)
_OTHER_DATES = _vocabulary("due next install installed expiry expires inspection since")

_TANK_TIERS = (
    _vocabulary("tank vessel"),
    _vocabulary("customer client cust owner company"),
    _vocabulary("site location building account acct address property premises farm"),
    _vocabulary("device sensor entity monitor asset serial"),
    _vocabulary("name"),
)
_NUMBERING = _vocabulary("id no nr num number nummer code ref")
_BESIDE_A_TANK = _NUMBERING | _vocabulary("name tank customer per delivery service ship to")
_PRODUCT = _vocabulary("product fuel grade material commodity item")
_REMARKS = _vocabulary("""note notes comment comments remark remarks memo description status type
    method mode reason source category flag alarm alert quality driver operator technician by truck
    vehicle route supplier vendor carrier terms ticket order receipt po unit units uom weekday week
    month year quarter season weather zone bemerkung bemerkungen notiz fahrer commentaire remarque
    crew info service call chauffeur notas observaciones conductor""")

_KNOWN = _VOLUME.union(
    *(_QUANTITY, _DELIVERED, _DELIVERY, _LEVEL, _LEVEL_SYNONYMS, _PERCENT, _LENGTH, _VAGUE),
    *(_USED, _BESIDE_A_MEASURE, _MONEY, _BILLING, _OTHER_FIGURES, *_DATE_TIERS, _BESIDE_A_DATE),
    *(_OTHER_DATES, *_TANK_TIERS, _BESIDE_A_TANK, _PRODUCT, _REMARKS),
)
_SIGNS = {"%": "percent", "[$¢£¥\u20a0-\u20bf]": "currency", "/": "per", "#": "number"}
_SHORTEST_ENDING = 5  # Shorter words end others by chance, as "date" ends "update".


class Clarity(IntEnum):
    """How clearly a heading names an amount of product."""

    CLEAR = 0  # Gallons delivered, Level, Litres.
    QUALIFIED = 1  # Gallons ordered, Stock.
    VAGUE = 2  # Amount, Value.
    UNKNOWN = 3


class Measure(NamedTuple):
    """What a heading says of a column of numbers.

    Attributes
    ----------
    role
        "amount" for deliveries, "level" for readings, "usage", or None if it could be any. What is
        "sold" may be deliveries or usage.
    is_indirect
        Whether it is a percentage or a height, to which a volume is preferred.
    """

    clarity: Clarity
    role: str | None
    is_indirect: bool


class Naming(IntEnum):
    """What a heading says of a column of names. Those up to NAME can name the tanks, best first."""

    TANK = 0
    CUSTOMER = 1
    SITE = 2
    DEVICE = 3
    NAME = 4
    PRODUCT = 5
    REMARK = 6
    UNKNOWN = 7


def measure(heading: str) -> Measure | None:
    """What a heading says of its numbers, or None if they are money or otherwise no product."""
    plain, all_words = _words(heading), _words(heading, with_brackets=True)
    is_a_date = plain & (_DATE_TIERS[0] | _DATE_TIERS[1])
    if is_a_date or is_numbering(heading) or _is_other_figure(heading):
        return None
    role, is_indirect = _role(all_words), bool(all_words & (_PERCENT | _LENGTH))
    if plain & _PLANNED:  # What was ordered is not what was delivered.
        return Measure(Clarity.UNKNOWN, None, is_indirect)
    if "value" in plain and plain <= _DELIVERED | {"value"}:  # It may be what the delivery cost.
        return Measure(Clarity.VAGUE, None, is_indirect)
    clear = _VOLUME | _QUANTITY | _DELIVERED | _LEVEL
    usual = clear | _DELIVERY | _PERCENT | _LENGTH | _VAGUE | _BESIDE_A_MEASURE | {"gauge"}
    if all_words & clear and plain <= usual:
        return Measure(Clarity.CLEAR, role, is_indirect)
    if all_words & (clear | _LEVEL_SYNONYMS):
        return Measure(Clarity.QUALIFIED, role, is_indirect)
    if plain & _USED or (all_words & (_VAGUE | _DELIVERY | _PERCENT) and plain <= usual):
        return Measure(Clarity.VAGUE, role, is_indirect)
    return None if naming(heading) <= Naming.NAME else Measure(Clarity.UNKNOWN, None, is_indirect)


def _role(all_words: frozenset[str]) -> str | None:
    """The `Measure.role` that a heading's words speak of.

    `Delivered` says more than `level`, and that more than `fill`: a fill level is a level.
    """
    if all_words & (_DELIVERED - _SOLD):
        return "amount"
    if all_words & _USED and not all_words & _LEVEL:
        return "usage"
    if all_words & (_SOLD | {"sales"}):
        return "sold"
    if all_words & (_LEVEL | _LEVEL_SYNONYMS):
        return "level"
    # `Litres to fill` is the room.
    says_delivery = bool(all_words & _DELIVERY) and "to" not in all_words
    is_indirect = bool(all_words & (_PERCENT | _LENGTH))
    if says_delivery == is_indirect:
        return None
    return "amount" if says_delivery else "level"


def is_money(heading: str) -> bool:
    """Whether it heads money. `Invoice total` does, but `Invoice quantity` does not."""
    all_words = _words(heading, with_brackets=True)
    product = _VOLUME | _QUANTITY | _LEVEL | _DELIVERED
    is_billed = all_words & _BILLING or (
        says_amount(heading) and (all_words & _WITH_MONEY_AMOUNTS or _CURRENCY_CODE.search(heading))
    )
    return bool(all_words & _MONEY or (is_billed and not all_words & product))


def leave_amount_in_doubt(others: list[str]) -> bool:
    """Whether a bare `Amount` may be money, going by the `others` among a log's headings.

    Beside a price, a tax or an invoice's number it may. Beside a total and no tax, the money has a
    column already.
    """
    all_words = frozenset().union(*(_words(heading, with_brackets=True) for heading in others))
    has_total = bool(all_words & _TOTALS) and "per" not in all_words
    is_a_bill = bool(all_words & (_MONEY | _BILLING | {"rate"}))
    return bool(all_words & _TAXES) or (is_a_bill and not has_total)


def dates_deliveries(heading: str) -> bool:
    """Whether it is `Delivery date` or the like, which says what the log's rows are."""
    return bool(_words(heading) & {"delivery", "delivered"})


def is_percent(heading: str) -> bool:
    return bool(_words(heading, with_brackets=True) & _PERCENT)


def is_plainly_a_level(heading: str) -> bool:
    said = measure(heading)
    return bool(said and said[:2] == (Clarity.CLEAR, "level") and _words(heading) & _LEVEL)


def role_of_event(label: str) -> str | None:
    """The role that a cell such as `Delivery` or `Gauge reading` gives to its row's number."""
    plain = _words(label)
    if plain & _LEVEL or plain == {"dip"}:
        return "level"
    return "amount" if plain & (_DELIVERED | _DELIVERY) else None


def says_amount(heading: str) -> bool:
    """Whether it has the word that invoices use for money, and logs for deliveries."""
    return bool(_words(heading) & {"amount", "amt"})


def date_rank(heading: str) -> int | None:
    """How clearly a heading names the date of a row, from 0, or None if it is another date.

    `Date` comes before `Time`, both before `Invoice date`, and that before any other heading.
    """
    plain = _words(heading)
    if plain & _OTHER_DATES:
        return None
    for tier, names in enumerate(_DATE_TIERS):
        if plain & names:
            return tier if plain <= names | _BESIDE_A_DATE else len(_DATE_TIERS)
    is_of_the_event = plain & _DELIVERED and plain <= _BESIDE_A_DATE  # Such as `Delivered on`.
    return len(_DATE_TIERS) + (-1 if is_of_the_event else 1)


def names_a_date(heading: str) -> bool:
    return any(_words(heading) & names for names in _DATE_TIERS)


def names_a_time(heading: str) -> bool:
    return _words(heading) in ({"time"}, {"timestamp"}, {"datetime"})


def naming(heading: str) -> Naming:
    """What kind of name a heading promises, such as a tank's, a customer's or a product's."""
    plain = _words(heading)
    for tier, names in enumerate(_TANK_TIERS):
        if plain & names and plain <= _BESIDE_A_TANK.union(*_TANK_TIERS[tier:]):
            return Naming(tier)
    if plain & _PRODUCT:
        return Naming.PRODUCT
    is_remark = plain & (_REMARKS | _BILLING | _MONEY) or names_a_date(heading)
    return Naming.REMARK if is_remark else Naming.UNKNOWN


def is_units(heading: str) -> bool:
    plain = _words(heading)
    return bool(plain & {"unit", "units", "uom"}) and not is_money(heading)


def is_numbering(heading: str) -> bool:
    """Whether it heads serial numbers. `Pump no.` does, but `No. of gallons` does not."""
    return bool(_words(heading) & _NUMBERING and not _words(heading) & _VOLUME)


def is_of_the_calendar(heading: str) -> bool:
    """Whether it only repeats a part of the date."""
    return words(heading) in ("day", "weekday", "day of week", "week", "month", "quarter", "year")


def is_size(heading: str) -> bool:
    return bool(_words(heading) & {"size", "capacity"})


def is_code(heading: str) -> bool:
    """Whether it is of identifiers, to which a column of names is preferred."""
    return bool(_words(heading) & {"id", "code", "ref"})


def _is_other_figure(heading: str) -> bool:
    """Whether it is of money, temperatures, sizes or the like. `% of capacity` is a level."""
    others = _OTHER_FIGURES - {"capacity"} if is_percent(heading) else _OTHER_FIGURES
    if _words(heading) & _USED and "per day" in words(heading.replace("/", " per ")):
        others -= {"per"}
    return bool(_words(heading) & others) or is_money(heading)


def is_familiar(heading: str) -> bool:
    """Whether a cell could be one of a log's headings, which is how the header row is found."""
    return not any(map(str.isdigit, heading)) and bool(_words(heading) & _KNOWN)


@lru_cache(maxsize=4096)
def _words(heading: str, with_brackets: bool = False) -> frozenset[str]:
    """A heading's words. Signs count as words, and words that are run together are parted."""
    text = heading[:LONGEST_HEADING]
    for sign, word in _SIGNS.items():
        text = re.sub(sign, f" {word} ", text)
    if with_brackets:
        text = re.sub(r"[()\[\]]", " ", text)
    return frozenset(
        part for word in unaccented(words(text)).split() for part in _split_compound(word)
    )


def _split_compound(word: str) -> tuple[str, ...]:
    """Split off a known ending: TANKLEVEL is two known words, and Gesamtpreis ends in one."""
    if word in _KNOWN:
        return (word,)
    cuts = [(word[:at], word[at:]) for at in range(2, len(word) - 1) if word[at:] in _KNOWN]
    both_known = (cut for cut in cuts if cut[0] in _KNOWN and len(word) > _SHORTEST_ENDING)
    long_ending = (cut for cut in cuts if len(cut[1]) >= _SHORTEST_ENDING)
    return next(both_known, None) or next(long_ending, None) or (word,)
