"""The names of the months in the main European languages."""

from functools import cache

from riskbase.spelling import without_accents

_LANGUAGES = (
    "january february march april may june july august september october november december",
    "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "januari februari mars/marts april maj juni juli augusti september oktober november desember",
    "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maj/maja czerwiec/czerwca lipiec/lipca "
    "sierpień/sierpnia wrzesień/września październik/października listopad/listopada grudzień/grudnia",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta syyskuuta lokakuuta "
    "marraskuuta joulukuuta",
    "i ii iii iv v vi vii viii ix x xi xii",
)
_MONTHS = {
    without_accents(name): number
    for language in _LANGUAGES
    for number, names in enumerate(language.split(), 1)
    for name in names.split("/")
}
_ENGLISH = {name[:3]: number for number, name in enumerate(_LANGUAGES[0].split(), 1)}
_TUESDAYS = ("mardi", "martes", "martedi")


@cache
def month_of(word: str) -> int | None:
    """The month that a word in small letters names or abbreviates, if that is just one.

    >>> [month_of(it) for it in ("mrz", "déc", "juil", "jui", "martes")]
    [3, 12, 7, None, None]
    """
    word = without_accents(word)
    if word in _MONTHS or word in _ENGLISH or word in _TUESDAYS:
        return _MONTHS.get(word) or _ENGLISH.get(word)
    begun = {number for name, number in _MONTHS.items() if len(word) >= 3 and name.startswith(word)}
    return begun.pop() if len(begun) == 1 else _ENGLISH.get(word[:3])
