"""The words by which column names are understood. Patterns apply to `words(name)`."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


@lru_cache(maxsize=50_000)
def words(name: str) -> str:
    """A name as lower-case words: `HourEnding_UTC` gives `hour ending utc`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def squash(name: str) -> str:
    """A name without case, spaces or punctuation, for comparing."""
    return words(name).replace(" ", "")


TIME = re.compile(
    r"date|time|datum|zeit|stamp|fecha|tijd|年月日|日時|日付|時刻|時間|时间|日期|일시|дата|время"
    r"|yyyymmdd"
    r"|\b(ts|ds|dt|utc|mtu|year|day|hour|period|interval|start|end|tag|jahr|heure|hora|年|月日)\b"
)
START = re.compile(r"\b(start\w*|begin\w*|from|von|van|anfang|début|hb)\b|beginning|開始")
END = re.compile(r"\b(end|ends|ended|ende|bis|tot|fin|to|he)\b|ending\b|hourend|終了")
FORECAST_ISSUE = re.compile(r"issue|\b(origin|run|init|as of)\b|発表")
ISSUED = re.compile(
    rf"{FORECAST_ISSUE.pattern}|creat|updat|publi|modifi|revis|receiv|insert|export|retriev|fetch"
    r"|更新"
)
YEAR = re.compile(r"year|yr|yyyy|jahr|jaar|année|año|an[n]?o|år|rok|vuosi|год|年|년")
MONTH = re.compile(r"month|mo|monat|maand|mois|m[eê]se?|må?n(ad|ed)|miesiąc|kuukausi|месяц|月|월")
DAY = re.compile(r"day|dy|[td]ag|jour|d[ií]a|giorno|dzień|päivä|день|日|일")
HOUR = re.compile(
    r"(\w+ )?(hour|hr|he|hb|h|hh|stunde|heure|hora|or[aă]|óra|uur|godz(ina)?|hodina|timme|tunti"
    r"|saat|час|ώρα|時|小?时|시간?)( ?(end\w*|begin\w*|start\w*|num\w*|of day|n[or]|id|utc|local"
    r"|\d+ \d+))*|time|時刻|時間|uhrzeit"
)
MINUTE = re.compile(r"minu(te|to|ta|ut)|min|分|분")
PERIOD = re.compile(
    r"(\w+ ?)?(per[ií]od[eo]?|période|interval(l?o|le?)?|slot|half ?hour|quarter( hour)?"
    r"|viertelstunde|kwartier|[cq]uarto|quart d heure|kvart|vartti|kwadrans)"
    r"( (id|no|number))?|sp|コマ|時刻コード"
)
ZONE = re.compile(
    r"time ?zone( offset)?|tz|(utc|gmt) offset|zeitzone|tijdzone|tids[sz]one?|fuseau horaire"
    r"|zona horaria|fuso (orario|horário)|タイムゾーン|时区|時區|시간대|часовой пояс"
    r"|időzóna|časové pásmo"
)
UNIT = re.compile(
    r"(value )?units?|uom|units? of measure\w*|(mass)?e[ie]nhei[td]|enhe[dt]|unit[éà]|unidade?"
    r"|単位"
)
SERIES = re.compile(
    r"series|zone|region|area|station|site|meter|feeder|location|node|city|country|state"
    r"|customer|\b(id|name|ean|mp[ar]n)\b|エリア|地点"
)
TOTAL = re.compile(r"total|sum|average|mean|\b(avg|max|min)|gesamt|合計|小計|平均|最大|最小")
SUMMARY = re.compile(
    r"\b(total|summe|sum|average|mean|avg|max\w*|min(imum)?|peak|contract\w*|capacity|rating|limit"
    r"|price)\b|gesamt|spitze|vertrag|preis|合計|平均|最大|契約"
)
OF_THE_EXPORT = re.compile(r"(?i)\b(generated|created|exported|printed|downloaded|erstellt)\b")
SUMMER_TIME = re.compile(r"(?i)summer|sommer|daylight|\bDST\b")

LOAD = re.compile(
    r"\b(load|demande?|consumption|usage|netzlast|lastgang|consommation|consumo|demanda"
    r"|verbruik)\b|^last(?: [kmg]w.*)?$|verbrauch|需要|使用量|負荷|负荷|수요|нагрузка"
)
IMPORT = re.compile(
    rf"{LOAD.pattern}|\b(import\w*|off ?take|afname|levering|bezug|netzbezug|prélèvement|soutirage"
    r"|prelievo)\b|受電|買電"
)
EXPORT = re.compile(
    r"\b(export\w*|inje[ck]t\w*|teruglever\w*|feed ?in|generation|immissione)\b|einspeis|逆潮|売電"
)
REGISTER = re.compile(r"z(ä|ae)hlerstand|meterstand|[ck]umul|積算|累計")
REACTIVE = re.compile(r"r[eé]acti|capaciti|inducti|blind|\bk?varh?\b")
TARIFF = re.compile(
    r"\b((t|tari[ef]+|rate) ?\d|[hn]t|h[pc]|day|night|dag|nacht|tag|jour|nuit|(off ?)?peak|shoulder"
    r"|dal|piek|normaal)\b"
)
CODE = re.compile(r"(\b(code|serial|n[or]|num\w*|ean|mp[ar]n|nmi|q[cnf]|qual\w*)|nummer)$")
FORECAST = re.compile(
    r"forecast|fcst|predi[ck]|ahead|progno[sz]|prévision|previ[osz]|pron[oó]stic|vorhersage"
    r"|voorspel|verwacht|ennuste|tahmin|předpov|előrejel|прогноз|πρόβλεψη|予測|予想|予報|预测|預測|예측"
    r"|dự báo|prakiraan|見通し|日前负荷|predispatch"
    r"|\b([sml]tlf|load (fc|f c|pred)|da load|fcast|yhat|prévue?s?|expected|projected)\b"
)
PLAN = re.compile(
    r"\b((fahr)?plan(n?ed|ung|werte?|last|owan\w+|ifi\w+)?|geplan\w+|scheduled?"
    r"|plan(erad|lagt|lagd|iran|eeritud|uojam|ej?ad)\w*|plán|terv|rencana"
    r"|budget(ed)?|soll(werte?)?|nominat\w+|programm?a(d[ao]|t[ao])?|programmée?|план\w*)\b"
    r"|計画|计划|予定|계획"
)
ACTUAL = re.compile(
    r"\b(actuals?|actueel|measured|metered|observed|reali[sz]\w+|réalisée?s?|réel(le)?|reale?"
    r"|ist(werte?|last)?|gemessen\w*|tatsächlich\w*|gemeten|werkelijk\w*|rzeczywist\w+|faktisk\w*"
    r"|toteutunut|consuntivo|verificad[ao]|gerçekleşen|факт\w*)\b|実績|实际|實際|실적"
)
OTHER_QUANTITY = re.compile(
    r"price|preis|humid|speed|cloud|radia|precip|pressure|generation|capacity|voltage|quality"
    r"|\b(cost|wind|solar|pv|rain|flag|status|holiday|id|index|row)\b|^(dni|dhi|pres)\b"
    r"|降水|風速|湿度|日照|日射|気圧|発電|供給"
)


class Quantity(NamedTuple):
    """What a quantity is `called`, and the words of others that it could be `mistaken` for."""

    called: re.Pattern[str]
    mistaken: re.Pattern[str]

    def is_named(self, name: str) -> bool:
        return bool(self.called.search(words(name))) and not self.mistaken.search(words(name))


def _weather(called: str, mistaken: str) -> Quantity:
    no_reading = (
        r"\b(flag|quality|code|status|source|min|max|m[áa]xim[ao]|m[íi]nim[ao])\b|最高|最低"
    )
    return Quantity(re.compile(called), re.compile(f"{mistaken}|{no_reading}|^in |indoor|inside"))


WEATHER = {
    "temperature": Quantity(
        re.compile(
            r"temp[eé]ratu\w*|\b(temp|tmp[cf]|t2m|tair|dry ?bulb)\b|気温|气温|温度|기온|температура"
        ),
        re.compile(r"dew|orvalho|apparent|feels|wet|soil|water|\b(min|max)|露点|最高|最低"),
    ),
    "irradiance": _weather(
        r"((global|solar|shortwave|horizontal) ?){0,3}"
        r"(irradian\w*|(ir)?radia(tion|[cç][aã]o|ci[oó]n))"
        r"|\b(ghi|ssrd|sw dwn|solar rad|insolation|rayonnement)\b|(global)?stra(hlu|li)ng"
        r"|日射量?|辐射",
        r"dire[ck]t|diffus|\b(dni|dhi|net|uv|sum)\b|normal|tilted|terrestrial|long ?wave|thermal"
        r"|instant|clear ?sky|clrsky",
    ),
    "cloud_cover": _weather(
        r"(total )?cloud ?(cover\w*|amount|(area )?fraction|iness)|^clouds?( all| forecast)?$"
        r"|\btcc\b|bewölkung|bedeckungsgrad|n[eé]bulosit\w*|nubosidad|雲量|云量",
        r"\b(low|mid|medium|high|base|height)\b",
    ),
    "humidity": _weather(
        r"(relative ?)?(humidity|humidité|humedad|umidade)|(luft)?feucht(e|igkeit)"
        r"|\b(rh|rh2m|rhum|rel ?h(um)?)\b|(相対|相对)?湿度",
        r"specific|absolut|soil|boden",
    ),
    "dew_point": _weather(
        r"\bdew ?(point|pt)( temp\w*)?|\b(dew|d2m|t2mdew|dwp[cft]|rosée|orvalho|rocío)\b"
        r"|taupunkt\w*|露点(温度)?",
        r"depression|spread",
    ),
    "wind_speed": _weather(
        r"wind ?(speed|spd|velocity|geschwindigkeit)|\bwind(?= (m ?s|km ?h|kph|mph|kn|kts?)\b)"
        r"|\b(ws10m|wspd|sknt)\b|vento veloc\w*|vitesse (du )?vent|風速|风速",
        r"gust|rajada|\bdir|最大|\b(80|1\d\d) ?m\b",
    ),
}
