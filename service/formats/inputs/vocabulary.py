"""What the words in a header mean, in the languages that surveillance tables come in."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from service.series import Count, Kind

Said = Literal["percent", "share", "rate"]
"""What a title says of values that are no counts."""

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=rate(?![a-z]))")
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_REWORDED = {
    r"\b(new|total|cum|cumulative|daily)(?=cases|deaths|recovered|confirmed|admissions)": r"\1 ",
    r"\b(?:num|nb|n)(?=cases|deaths|recovered|admissions)": "number ",
    r"\bw/c\b|\bweek[ _]of$|\bweek(?:start|begin)\w*|\bwochen(?:beginn|anfang|start)\b"
    r"|\bsemaine[ _]du$|\bsemana[ _]del?$": "week start",
    r"\b(?:per|por|pour)[ _](?:cent|ciento|cento)\b": "percent",
    r"\bas[ _]of\b": "asof",
    r"(?<![a-z])(?:n?[ck]umul|acumul|accumul)[a-z]*": "cumulative",
    r"((?:new|total|cumulative)[ _])conf(?![a-z_])": r"\1confirmed",
    r"(?:(?<=tion)|(?<=ence)|(?<=ity)|(?<=sion)|(?<=attack)|(?<=case)|(?<=death))rate": " rate",
    r"\brate(?=cases|deaths)": "rate ",
    r"(?<=[a-z])(?=inzidenz|admissions|inpatients)": " ",
    r"\bcurrent[ _](?=week|month)|\bthis[ _](?=week|month)": "new ",
    r"^s(?=date$)": "start ",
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
EPI_WEEK = _set("se epidemiologica epidemiologico")
"""Latin America's weeks, which run from Sunday. Alone, SE may also be a place or an error."""
MONTH = _set("month yearmonth mois mes monat mese maand месяц 月")
YEAR = _set("year yr epiyear isoyear annee ano anio jahr meldejahr anno jaar год 年")
DATE = _set(
    """date dates dt datetime timestamp time period periodid pe ds onset datum meldedatum fecha data
    periode periodo tarih tanggal dato дата 日期 日付 날짜"""
)
TIME = DATE | DAY | WEEK | MONTH
OTHER_DATE = _set(
    """birth dob born naissance nacimiento nascimento updated update lastupdated modified created
    issue version discharge outcome datenstand asof"""
)
ONSET = _set(
    """onset symptom symptoms symptomes sintomas sintomi erkrankungsbeginn erkrankungsdatum
    refdatum reference event"""
)
REPORT = _set(
    """report reports reported reporting rep notification notified received entry entered
    confirmation registered recorded published publication meldedatum meldewoche meldung
    berichtsdatum eingang declaration signalement notificacion reporte registro notificacao notific
    notif digitacao digita notifica segnalazione melding meldingsdatum publicatie"""
)
VERSION = _set(
    "asof version issue issued vintage snapshot release datenstand stand corte versao versione"
)
DELAY = _set("delay lag verzug meldeverzug delai retard retraso atraso ritardo vertraging")
PROVISIONAL = _set(
    """provisional preliminary prelim incomplete partial unconsolidated provisoire provisoires
    incomplet provisorio provisorios preliminar preliminares incompleto parcial vorlaufig
    vorlaeufig unvollstandig unvollstaendig provvisorio voorlopig"""
)
FINAL = _set(
    """final finalised finalized complete consolidated definitive definitif definitivo consolide
    consolidado endgultig endgueltig vollstandig definitief"""
)
START = _set(
    """start starting starts beginning begin begins commencing first from debut ini inicio inicial
    desde beginn anfang von inizio"""
)
MMWR = _set("mmwr mmwrweek cdc epi epiweek epiwk ew")

# In order of precedence: "confirmed deaths" are deaths.
COUNT: dict[Count, frozenset[str]] = {
    "deaths": _set(
        """deaths death dead died deceased fatalities killed deces morts muertes muertos fallecidos
        defunciones obitos mortes todesfalle todesfaelle todesfall tote verstorbene deceduti decessi
        morti overleden zgony umrti смерти смертей умерло 死亡 사망"""
    ),
    "recovered": _set(
        """recovered recoveries cured gueris guerisons recuperados curados genesen genesene guariti
        geheilt vylecenych выздоровело 治愈"""
    ),
    "admissions": _set(
        """admissions admission admitted hospitalizations hospitalisations ingresos
        hospitalizaciones internacoes hospitalisierungen hospitalisierung ricoveri госпитализации
        入院"""
    ),
    "cases": _set(
        """cases case confirmed confirm positive positives infections infected cas confirmes casos
        confirmados contagios falle faelle fall fallzahl neuinfektionen infektionen casi gevallen
        przypadki nakazenych kasus vaka случаи случаев 确诊 病例 感染者 확진"""
    ),
}
IN_HOSPITAL = _set("hosp hospitalized hospitalised")
PATIENTS = _set(
    "icu hospitalises hospitalizados internados ospedalizzati hospitalisierte reanimation uci uti"
)
IN_USE = _set(
    """occupied occupancy census inpatients belegt belegung ocupadas ocupados ocupacion ocupacao
    ricoverati"""
)
# Beside a word for a stock, these say that it counts the beds that are taken, and not all beds.
TAKEN = IN_USE | _set("hospital use used")
NOT_TAKEN = _set("capacity available free not empty vacant")
STOCK = IN_USE | _set(
    """active current currently beds prevalence actifs activos ativos aktive attualmente betten lits
    camas leitos"""
)
POPULATION = _set(
    """population pop inhabitants poblacion habitantes populacao popolazione abitanti habitants
    einwohner einwohnerzahl bevolkerung bevoelkerung inwoners bevolking население 人口"""
)
KIND: dict[Kind, frozenset[str]] = {
    "cumulative": _set(
        """total totals tot cumulative cum totales totale totali gesamt insgesamt totaal всего 累计
        累計 누적"""
    ),
    "incident": _set(
        """new daily weekly monthly inc incident incidence nouveaux nouvelles nuevos nuevas novos
        novas increase diarios neue neu neuinfektionen nuovi nieuwe новые новых 新增 新規 신규"""
    ),
}
VALUE = _set(
    """value values count counts n y number num observation observed valeur valor wert anzahl
    nombre numero aantal pocet"""
)
FILLER = _set("of de di der the reported affected conf no nb 数")
_MEAN = _set(
    """smoothed smooth avg average mean median ma moyenne media promedio mittel mittelwert schnitt
    durchschnitt gemiddelde"""
)
_ROLLING = _set("rolling moving trailing gleitend gleitende glissant glissante movil movel mobile")
_DAYS = _set("d day days t tage tagen j jours dias giorni gg dagen дней 日")
_PERCENT = _set(
    """% pct prct perc percent percentage prozent pourcentage porcentaje porcentagem percentual
    percentuale procent процент"""
)
_SHARE = _set(
    """prop proportion share fraction positivity positivite positividad positividade positivita
    anteil positivenanteil positivenrate positivrate proporcion proporcao proporzione доля"""
)
_RATE = _set("rate rates taux tasa taxa tasso inzidenz заболеваемость")
_PER_HEAD = re.compile(
    r"\b(?:(?:per|por|pour|pro|je|op|на|x|inc) (?:10+|1 000|1 m|capita|cien|cem|mil\w*|thousand"
    r"|hundred|pop\w*)|100 k|100 000|100000|pmp)\b"
)
INCIDENCE = _set("incidence incidencia incidenza incidentie inc")
"""A rate in some tables, and a count in others."""
NOT_A_COUNT = _set(
    """per ratio million rolling moving active current currently change growth excess log lat
    latitude long lon lng longitude tests tested test testu vaccinations vaccinated doses actifs
    activos aktive specimens respondents participants providers sites capacity"""
).union(_MEAN, POPULATION)
PLACE = _set(
    """location place country countries state province region county district city area territory
    municipality jurisdiction entity facility site orgunit admin adm fips iso geoid pays departement
    commune pais provincia estado municipio departamento land bundesland landkreis kreis ort kanton
    organisationunitname regione comune страна регион 地区 省份 国家"""
)
NAME = _set(
    """name names nom nombre nome naam label bezeichnung denominazione geo geography nation entidad
    countryname regionname areaname locationname placename statename"""
)
"""Too vague to make a column the places, but enough to label places that are known otherwise."""
ELSEWHERE = _set(
    """travel travelled visited birth origin exposure infection nationality citizenship voyage
    naissance viaje viajo nacimiento origen procedencia viagem nascimento reise"""
)
CODE = _set("code id iso fips geoid uid codigo codice")
STRATUM = _set(
    """age ages agegroup ageband sex gender race ethnicity sexe edad sexo idade alter altersgruppe
    geschlecht sesso eta"""
)
SEX = _set(
    """m f w h male female males females men women homme femme hommes femmes hombre mujer hombres
    mujeres masculino femenino feminino mannlich weiblich maschi femmine"""
)
INDICATOR = _set("indicator variable metric measure target signal dataelement element indicateur")
DISEASE = _set(
    """disease pathogen syndrome virus maladie enfermedad doenca agravo malattia krankheit
    erkrankung erreger ziekte"""
)
DISEASES = _set("influenza flu covid sars rsv dengue measles cholera malaria pertussis hepatitis")
IDENTIFIER = _set("id uid uuid identifier no nr number index row")
PERSON = _set("case patient person record caso")

_SUM = _set(
    "total totals totale totaal sum subtotal summe gesamt insgesamt overall итого 合计 合計"
)
_PLAIN_SUM = _SUM | {"tot", "totales", "totali"}
_ALL = _set("all both tous toutes ensemble todos todas ambos tutti tutte alle всего")
_GROUPS = STRATUM | PLACE | _set("sexes sexos genders groups persons people regions combined")
_PLAIN = VALUE.union(*COUNT.values(), *KIND.values(), FILLER) - {"weekly", "monthly"}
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
    return frozenset(_in_order(title))


def _in_order(title: str) -> list[str]:
    text = fold(_CAMEL.sub(" ", title[:200]))
    for pattern, replacement in _REWORDED.items():
        text = re.sub(pattern, replacement, text)
    return _WORD.findall(_UNSPACED.sub(r" \g<0> ", text))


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
    if window_of(title):
        return "incident"
    if said & KIND["incident"]:
        # "Total new cases" is a sum over groups, but "cumulative incidence" is a running total.
        return "cumulative" if said & KIND["cumulative"] - _PLAIN_SUM else "incident"
    return "cumulative" if said & KIND["cumulative"] else None


def may_be_plain_sum(title: str) -> bool:
    """Whether only `total` makes a title cumulative, which may as well mean a sum of groups."""
    said = words(title) & KIND["cumulative"]
    return bool(said) and said <= _PLAIN_SUM


@lru_cache(maxsize=20_000)
def scale_of(title: str) -> Said | None:
    """A share may be written as a fraction or as a percentage."""
    said = words(title)
    if _PER_HEAD.search(" ".join(_in_order(title))):
        return "rate"
    if said & _PERCENT:
        return "percent"
    if said & _SHARE or (said & _RATE and said & {"positive", "pos"}):
        return "share"
    return "rate" if said & _RATE else None


def is_mean(title: str) -> bool:
    return bool(words(title) & _MEAN)


@lru_cache(maxsize=20_000)
def window_of(title: str) -> int | None:
    """How many days a title such as `7T_Faelle` or `cases_last14` says that each value covers."""
    said = ["", *_in_order(title), ""]
    numbers = {"7": 7, "14": 14} | dict.fromkeys(("seven", "sieben", "sept", "siete", "sete"), 7)
    leading = _ROLLING | {"last", "past", "ultimos", "ultimi", "letzte", "letzten", "sum", "roll"}
    for before, word, after in zip(said, said[1:], said[2:], strict=False):
        # Neither an age of 0-7 days nor a death within 7 days is a window.
        counts_days = after in _DAYS or before in leading or after in ("derniers", "ultimos")
        if word in numbers and counts_days and not before.isdigit() and before != "within":
            return numbers[word]
    # A "rolling total" may be a running one.
    return 7 if words(title) & _ROLLING and not words(title) & KIND["cumulative"] else None


def is_derived(title: str) -> bool:
    """Whether a title names a rate, a mean or anything else that is not a count of events."""
    return bool(words(title) & NOT_A_COUNT or scale_of(title) or window_of(title))


def is_plain(title: str) -> bool:
    """Whether a title names no subject or group, as `new_cases` and `value` do not."""
    return not subject_of(title)


def subject_of(title: str) -> frozenset[str]:
    return words(title) - _PLAIN


def is_value(title: str) -> bool:
    """Whether a title says that it holds counts, but not of what."""
    return not count_of(title) and is_plain(title) and not words(title) <= FILLER


def is_identifier(title: str) -> bool:
    """`id`, `case_no` and `Patient number` are; `number of cases` is not."""
    said = words(title)
    if title == "column 1" or said == {"unnamed", "0"} or said & {"id", "uid", "uuid"}:
        return True
    return bool(said) and said != {"number"} and said <= IDENTIFIER | PERSON


def describes_row(title: str) -> bool:
    """Whether a title names an identifier, a part of a date or a group, and so no measure."""
    said = words(title)
    grouping = said - MMWR - {"iso", "of"} <= TIME | YEAR or said & STRATUM
    return is_identifier(title) or bool(said and grouping and not count_of(title))


def is_total(label: str) -> bool:
    """Whether a row's or a column's label marks it as the sum of the others."""
    said = words(label)
    return bool(said & _SUM) and len(said) <= 3


def is_all(label: str) -> bool:
    """Whether a group's label, such as `All ages`, covers all the other groups."""
    said = words(label)
    return is_total(label) or bool(said & _ALL and said <= _ALL | _GROUPS)
