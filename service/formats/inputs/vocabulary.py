"""What the words in a header mean, in the languages that surveillance tables come in."""

import re
import unicodedata
from functools import lru_cache

from service.series import Count, Kind

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_REWORDED = {
    r"\b(new|total|cum|daily)(?=cases|deaths|recovered|confirmed|admissions)": r"\1 ",
    r"\bper[ _](?:day|week|month)\b": "new",
    r"\bto[ _]date\b": "cumulative",
    r"\bnew[ _](?=york|jersey|mexico|hampshire|zealand|south|brunswick|caledonia|guinea|england"
    r"|orleans|haven|delhi|taipei)": "new",
}


def fold(text: str) -> str:
    """Text without case, accents or spare spaces, for comparing names."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.replace("’", "'"))
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", bare)
    return " ".join(text.casefold().split())


def _set(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


DAY = _set("day dia jour tag giorno dag 日")
WEEK = _set(
    """week weeks wk epiweek epiwk isoweek mmwrweek yearweek semaine semana woche kw kalenderwoche
    meldewoche settimana неделя 周"""
)
MONTH = _set("month yearmonth mois mes monat mese maand месяц 月")
YEAR = _set("year yr epiyear isoyear annee ano anio jahr meldejahr anno jaar год 年")
DATE = _set(
    """date dates dt datetime timestamp time period periodid pe ds onset datum meldedatum fecha data
    periode periodo tarih tanggal dato дата 日期 日付 날짜"""
)
TIME = DATE | DAY | WEEK | MONTH
OTHER_DATE = _set(
    """birth dob born naissance nacimiento updated update lastupdated modified created issue
    version discharge outcome datenstand"""
)
START = _set("start starting beginning begin commencing debut inicio")
MMWR = _set("mmwr mmwrweek cdc epi epiweek epiwk ew")

# In order of precedence: "confirmed deaths" are deaths.
COUNT: dict[Count, frozenset[str]] = {
    "deaths": _set(
        """deaths death dead died deceased fatalities deces morts muertes muertos fallecidos
        defunciones obitos mortes todesfalle todesfaelle todesfall tote verstorbene deceduti decessi
        morti overleden zgony смерти смертей умерло 死亡 사망"""
    ),
    "recovered": _set(
        """recovered recoveries cured gueris guerisons recuperados curados genesen genesene guariti
        выздоровело 治愈"""
    ),
    "admissions": _set(
        """admissions admission admitted hospitalizations hospitalisations ingresos
        hospitalizaciones internacoes hospitalisierungen ricoveri госпитализации 入院"""
    ),
    "cases": _set(
        """cases case confirmed confirm positive positives infections infected cas confirmes casos
        confirmados contagios falle faelle fall fallzahl neuinfektionen infektionen casi gevallen
        przypadki kasus vaka случаи случаев 确诊 病例 感染者 확진"""
    ),
}
IN_HOSPITAL = _set("hosp hospitalized hospitalised")
KIND: dict[Kind, frozenset[str]] = {
    "cumulative": _set(
        """total totals tot cumulative cumulated cum cumul cumules cumule cumulatif acumulado
        acumulados acumuladas totales totale totali gesamt insgesamt kumulativ kumuliert kumulierte
        totaal всего 累计 累計 누적"""
    ),
    "incident": _set(
        """new daily weekly monthly inc incident incidence nouveaux nouvelles nuevos nuevas novos
        novas increase diarios neue neu neuinfektionen nuovi nieuwe новые новых 新增 新規 신규"""
    ),
}
VALUE = _set(
    """value values count counts n y number num observation observed valeur valor wert anzahl
    nombre numero aantal"""
)
FILLER = _set("of de di der the reported no nb 数")
NOT_A_COUNT = _set(
    """% per pct percent percentage prop proportion rate ratio million 100k 100000 smoothed smooth
    avg average mean median rolling moving ma active current currently change growth excess log
    population pop lat latitude long lon lng longitude tests tested test vaccinations vaccinated
    doses taux tasa taxa inzidenz moyenne media promedio actifs activos aktive"""
)
PLACE = _set(
    """location place country countries state province region county district city area territory
    municipality jurisdiction entity facility site orgunit admin fips iso geoid pays departement
    commune pais provincia estado municipio departamento land bundesland landkreis kreis ort kanton
    organisationunitname regione comune страна регион 地区 省份 国家"""
)
CODE = _set("code id iso fips geoid uid codigo codice")
STRATUM = _set(
    """age ages agegroup ageband sex gender race ethnicity sexe edad sexo idade alter altersgruppe
    geschlecht sesso eta"""
)
INDICATOR = _set("indicator variable metric measure target dataelement element indicateur")
IDENTIFIER = _set("id uid uuid identifier no nr number index row")
PERSON = _set("case patient person record caso")

_SUM = _set(
    "total totals totale totaal sum subtotal summe gesamt insgesamt overall итого 合计 合計"
)
_ALL = _set("all both tous todos ambos alle всего")
_GROUPS = STRATUM | PLACE | _set("sexes sexos genders groups persons people regions combined")
_UNSPACED = re.compile(
    "|".join(
        word
        for group in (DATE, PLACE, *COUNT.values(), *KIND.values())
        for word in sorted(group)
        if word >= "\u3000"
    )
)


@lru_cache(maxsize=20_000)
def words(title: str) -> frozenset[str]:
    """The words of `newCases`, `NEW_CASES` or `New cases (n)`."""
    text = fold(_CAMEL.sub(" ", title[:200]))
    for pattern, replacement in _REWORDED.items():
        text = re.sub(pattern, replacement, text)
    return frozenset(_WORD.findall(_UNSPACED.sub(r" \g<0> ", text)))


def key(title: str) -> str:
    """A title by its letters and digits alone, so that `Country/Region` is `country_region`."""
    return "".join(_WORD.findall(fold(title)))


def count_of(title: str) -> Count | None:
    said = words(title)
    if said & IN_HOSPITAL and kind_of(title) and not said & (COUNT["deaths"] | COUNT["recovered"]):
        return "admissions"
    return next((count for count, names in COUNT.items() if said & names), None)


def kind_of(title: str) -> Kind | None:
    said = words(title)
    if said & KIND["incident"]:
        # "Total new cases" is a sum over groups, but "cumulative incidence" is a running total.
        return "cumulative" if said & KIND["cumulative"] - _SUM else "incident"
    return "cumulative" if said & KIND["cumulative"] else None


def is_derived(title: str) -> bool:
    """Whether a title names a rate, a mean or anything else that is not a count of events."""
    said = words(title)
    return bool(said & NOT_A_COUNT or (said & {"7", "14"} and said & {"d", "day", "days", "tage"}))


def is_total(label: str) -> bool:
    """Whether a row's or a column's label marks it as the sum of the others."""
    said = words(label)
    return bool(said & _SUM) and len(said) <= 3


def is_all(label: str) -> bool:
    """Whether a group's label, such as `All ages`, covers all the other groups."""
    said = words(label)
    return is_total(label) or bool(said & _ALL and said <= _ALL | _GROUPS)
