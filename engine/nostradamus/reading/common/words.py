"""What column names usually mean. A name is only ever a hint: the cells must agree with it."""

import re
import unicodedata
from functools import lru_cache


def fold(text: str) -> str:
    """Without case, accents or width, for comparing."""
    if not text.isascii():
        bare = "".join(char for char in unicodedata.normalize("NFKD", text) if not "\u0300" <= char <= "\u036f")
        text = unicodedata.normalize("NFC", bare)
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def tokens(name: str) -> tuple[str, ...]:
    """The words of a name, outside brackets if it has any there: "orderDate (UTC)" gives order, date."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    outside = re.sub(r"[(\[].*?[)\]]", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|%", fold(outside if outside.strip() else name)))


class Words:
    def __init__(self, words: str) -> None:
        self._words = frozenset(fold(words).split())
        self._unspaced = [word for word in self._words if word >= "\u3000" and len(word) > 1]

    def within(self, name: str) -> bool:
        """Whether any word of the name is one of these."""
        return any(self._has(word) or any(part in word for part in self._unspaced) for word in tokens(name))

    def match(self, name: str) -> bool:
        """Whether the name is one of these words, with at most a qualifier such as "of" or "number"."""
        words = [word for word in tokens(name) if word not in _QUALIFIERS]
        return bool(words) and ((words[0] in self._words and len(words) == 1) or "".join(words) in self._words)

    def _has(self, word: str) -> bool:
        return word in self._words or (len(word) > 3 and word.removesuffix("s") in self._words)


_QUALIFIERS = {
    *("of", "the", "de", "do", "da", "del", "no", "nr", "num", "number", "numero", "name", "nome", "id", "code"),
    *("fiscal", "calendar", "iso", "ref", "referencia", "reference", "report", "utc", "local", "gmt"),
    *("order", "sale", "sales", "venda", "arrival", "transaction", "invoice", "obs", "beginning", "ending"),
}

YEAR = Words(
    "year yr yyyy yy fy ano anio année an jahr anno jaar rok år vuosi yıl év tahun год рік 年 年份 年度 년 연도"
)
QUARTER = Words("quarter qtr q trimestre trim quartal kwartaal kvartal квартал 季度 四半期 분기")
MONTH = Words("month mon mo mm mês mois monat mese maand miesiąc měsíc månad måned ay bulan месяц місяць 月 月份 월")
WEEK = Words("week wk weekyear semana semaine woche kw settimana tydzień vecka uke uge неделя 周 週 주")
DAY = Words("day dd dy daymonth dia diames jour tag giorno dag dzień den gün день 日 일")
DAY_OF_YEAR = Words("doy dayyear yday julian julianday diaano diajuliano")
HOUR = Words("hour hr hh he hourday hora horário heure stunde uhrzeit ora uur godzina час 时 時 小时 시")
MINUTE = Words("minute min mi mn minuto minuut минута 分 분")
SECOND = Words("second sec ss segundo seconde sekunde секунда 秒 초")
SLOT = Words("period settlementperiod tradingperiod interval periodo halfhour")
WEEKDAY = Words("weekday dayweek dow wday diasemana wochentag")
DATE = Words(
    "ds date datetime timestamp time ts dt epoch unix unixtime period at when yearmonth yyyymm yyyymmdd yearweek"
    " datekey data fecha datum dato periodo competência tempo tiempo temps zeit zeitstempel zeitraum tarih tanggal"
    " дата время период 日期 时间 時間 日付 日時 年月 年月日 날짜 일자 일시"
)
STEP = Words("ds t time timestamp step timestep period periodo tempo tick")
CONTINENTAL = Words("data fecha datum dato dia mês mois jour tag tarih tanggal дата")
TIME = (DATE, YEAR, QUARTER, MONTH, WEEK, DAY, HOUR)

ENTITY = Words(
    "id entity sku item product article store shop branch outlet site station sensor device meter machine server host"
    " country state region city market zone area location warehouse dept department category brand segment channel"
    " ticker symbol series indicator variable metric account company plant geo group family route line section"
    " produto loja filial estação país estado uf região cidade município categoria série producto tienda sucursal"
    " ciudad produit magasin pays ville produkt artikel filiale land stadt standort prodotto negozio"
    " товар магазин регион город страна 商品 产品 门店 店舗 地区 地域 城市 매장 상품 지역"
)
IDENTIFIER = Words("id code código cod key index idx nbr nr zip postcode cep uuid row rownames invoice receipt код")
REMARK = Words("comment comments note notes remark remarks footnote description obs observação bemerkung")
TITLE = Words("title description título")
ROW_NUMBER = Words("index idx row rownames n no nr obs observation x seq")

TARGET = Words("y target")
VALUE = Words("value valor valeur wert valore waarde значение close closing fechamento último actual 值 값")
FLOW = Words(
    "sales sold revenue demand amount total quantity qty unit volume count cnt order visit visitor session user view"
    " pageview click call passenger rider trip booking ticket case death birth arrival traffic consumption usage"
    " production generation income profit turnover spend expense cost payment shipment download signup"
    " venda receita faturamento demanda quantidade qtd qtde consumo produção pedido venta ingreso cantidad importe"
    " vente montant quantité consommation umsatz absatz menge anzahl betrag verbrauch vendite ricavi omzet"
    " продажи выручка количество сумма спрос 销量 销售 数量 金额 売上 金額 매출 판매 수량"
)
MEASURE = Words("load power energy flow average mean gdp carga vazão last")
LEVEL = Words(
    "price rate ratio temp temperature humidity hum pressure speed wind windspeed level balance stock inventory weight"
    " percent pct % share index average avg mean close open voltage cpu latency score preço taxa temperatura umidade"
    " pressão saldo estoque peso nível média precio tasa prix taux preis kurs temperatur цена курс температура"
)
DRIVER = Words(
    "price temp atemp temperature humidity hum pressure wind windspeed rain snow cloud weather holiday promo promotion"
    " discount flag is exogenous exog regressor feature lag budget plan forecast marketing ad advertising population"
    " preço temperatura feriado promoção desconto precio prix preis temperatur"
)
NOT_A_MEASURE = Words("lat latitude lon lng longitude sdev std stdev unc uncertainty error status quality decimal rank")
TOTAL = Words(
    "total totals subtotal sum average avg mean annual ytd totais soma média anual acumulado suma promedio totale"
    " totaux somme moyenne summe gesamt insgesamt gesamtergebnis durchschnitt totaal razem"
    " итого всего 合计 总计 合計 総計 합계"
)


def is_total(text: str) -> bool:
    """Whether a label is just "Total", "Grand total" or the like."""
    words = [word for word in tokens(text) if word not in ("grand", "geral", "general", "all", "overall", "year")]
    return len(words) in (1, 2) and all(TOTAL.match(word) for word in words)


def names_time(name: str) -> bool:
    return any(words.within(name) for words in TIME)
