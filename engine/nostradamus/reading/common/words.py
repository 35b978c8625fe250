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
    """A word that starts with * also counts at the end of a compound, and one that ends with * at its start."""

    def __init__(self, words: str) -> None:
        listed = fold(words).split()
        self._words = frozenset(word.strip("*") for word in listed)
        self._heads = tuple(word.strip("*") for word in listed if word.endswith("*"))
        self._tails = tuple(word.strip("*") for word in listed if word.startswith("*"))
        self._unspaced = [word for word in self._words if word >= "\u3000" and len(word) > 1]

    def within(self, name: str) -> bool:
        """Whether any word of the name is one of these."""
        return any(self._has(word) or any(part in word for part in self._unspaced) for word in tokens(name))

    def match(self, name: str) -> bool:
        """Whether the name is one of these words, with at most a qualifier such as "of" or "number"."""
        words = [word for word in tokens(name) if word not in _QUALIFIERS]
        return bool(words) and ((words[0] in self._words and len(words) == 1) or "".join(words) in self._words)

    def _has(self, word: str) -> bool:
        if word in self._words or (len(word) > 3 and word.removesuffix("s") in self._words):
            return True
        return word.startswith(self._heads) or word.endswith(self._tails)


_QUALIFIERS = {
    *("of", "the", "de", "do", "da", "del", "no", "nr", "num", "number", "numero", "name", "nome", "id", "code"),
    *("fiscal", "calendar", "iso", "ref", "referencia", "reference", "report", "utc", "local", "gmt"),
    *("order", "sale", "sales", "venda", "arrival", "transaction", "invoice", "obs", "beginning", "ending"),
    *("posting", "accounting"),
}

YEAR = Words(
    "year yr yyyy yy fy ano anio année an jahr anno jaar rok år vuosi yıl év tahun год рік 年 年份 年度 년 연도"
    " geschäftsjahr kalenderjahr gj exercice ejercicio exercício boekjaar"
)
QUARTER = Words("quarter qtr q trimestre trim quartal kwartaal kvartal квартал 季度 四半期 분기")
MONTH = Words("month mon mo mm mês mois monat mese maand miesiąc měsíc månad måned ay bulan месяц місяць 月 月份 월")
WEEK = Words("week wk weekyear semana semaine woche kw settimana tydzień vecka uke uge неделя 周 週 주")
DAY = Words("day dd dy daymonth dia diames jour tag giorno dag dzień den gün день 日 일")
DAY_OF_YEAR = Words("doy dayyear yday julian julianday diaano diajuliano")
HOUR = Words("hour hr hh he hourday hora horário heure stunde uhrzeit ora uur godzina час 时 時 小时 시")
MINUTE = Words("minute min mi mn minuto minuut минута 分 분")
SECOND = Words("second sec ss segundo seconde sekunde секунда 秒 초")
SLOT = Words("period settlementperiod tradingperiod interval periodo periode buchungsperiode halfhour")
WEEKDAY = Words("weekday dayweek dow wday diasemana wochentag")
DATE = Words(
    "ds date datetime timestamp time ts dt epoch unix unixtime period at when yearmonth yyyymm yyyymmdd yearweek"
    " datekey orderdate invoicedate data fecha *datum dato periodo competência tempo"
    " tiempo temps zeit zeitstempel zeitraum tarih tanggal"
    " дата время период 日期 时间 時間 日付 日時 年月 年月日 注文日 受注日 売上日 販売日 取引日 날짜 일자 일시"
)
STEP = Words("ds t time timestamp step timestep period periodo tempo tick")
CONTINENTAL = Words("data fecha datum dato dia mês mois jour tag tarih tanggal дата")
TIME = (DATE, YEAR, QUARTER, MONTH, WEEK, DAY, HOUR)

ENTITY = Words(
    "id entity sku item product article store shop branch outlet site station sensor device meter machine server host"
    " country state region city market zone area location warehouse canal kanal"
    " kategorie catégorie dept department category brand segment channel"
    " ticker symbol series indicator variable metric account company plant geo group family route line section"
    " produto loja filial estação país estado uf região cidade município categoria série producto tienda sucursal"
    " ciudad produit magasin pays ville produkt artikel filiale land stadt standort prodotto negozio"
    " товар магазин регион город страна 商品 产品 门店 店舗 地区 地域 城市 매장 상품 지역"
)
IDENTIFIER = Words(
    "id code código cod key index idx nbr nr zip postcode cep uuid row rownames"
    " invoice receipt код *nummer 番号 编号 번호"
)
NUMBER = Words("no n num number numero nro ref reference name ordernumber orderid orderno invoiceno номер 单号")
SENSOR = Words(
    "series serie sensor device meter machine host server station tag metric variable parameter measurement probe node"
    " entity instrument signal topic gerät messstelle fühler capteur appareil dispositivo medidor estação estación"
    " датчик センサー 传感器 设备"
)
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
    " vente montant quantité consommation *umsatz *absatz *menge anzahl *betrag verbrauch vendite ricavi omzet"
    " продажи выручка количество сумма спрос 销量 销售 数量 金额 売上 金額 매출 판매 수량"
)
MEASURE = Words("load power energy flow average mean gdp carga vazão last")
LEVEL = Words(
    "price rate ratio temp temperature humidity hum pressure speed wind windspeed level balance stock inventory weight"
    " tmax tmin tavg tmean occupancy utilization utilisation headcount *bestand existencias inventario 在庫 気温 価格"
    " percent pct % share index average avg mean close open voltage cpu latency score preço taxa temperatura umidade"
    " pressão saldo estoque peso nível média precio tasa prix taux preis kurs temperatur цена курс температура"
)
DRIVER = Words(
    "price temp atemp temperature humidity hum pressure wind windspeed rain snow cloud weather holiday promo promotion"
    " discount flag is exogenous exog regressor feature lag budget plan forecast marketing ad advertising population"
    " preço temperatura feriado promoção desconto precio prix preis temperatur"
)
NOT_A_MEASURE = Words(
    "lat latitude lon lng longitude sdev std stdev unc uncertainty error status quality decimal rank phone zip plz"
    " postal postcode postalcode ean barcode"
)
PLAN = Words(
    "budget* plan planned forecast fcst goal quota soll orçado orçamento previsto previsão meta presupuesto prévu"
    " prévision objectif prognose 予算 計画 预算 план"
)
ACTUAL = Words("actual act ist real réel réalisé realizado effettivo consuntivo werkelijk 実績 实际 факт")
CHANGE = Words(
    "change chg var variance variation variação variación diff difference delta abweichung écart 前日比 差異"
)
PRICE_RANGE = Words(
    "open opening high low hoog laag eröffn* hoch tief ouv ouverture haut"
    " bas abertura máxima mínima apertura máximo mínimo massimo"
    " откр макс мин 始値 高値 安値 开盘 最高 最低"
)

# The columns of an order log.
ORDER = Words(
    "order ordernumber orderid orderno invoice invoiceno receipt transaction txn ticket sale booking document doc bill"
    " bestell* auftrag* rechnung* beleg* bon bonnummer transaktion* pedido venda fatura nota nf cupom orden factura"
    " venta folio commande facture vente ordine fattura заказ заказа чек 注文 受注 伝票 取引 订单 주문"
)
LINE = Words("line item position pos row zeile ligne linha línea 明細")
PARTY = Words(
    "customer client buyer user product sku status type date method channel source kunde* cliente produto producto"
    " produit artikel* data fecha *datum 顧客 商品 日時"
)
AMOUNT = Words(
    "total totale totaal subtotal revenue sales amount turnover value gross net sum proceeds linetotal gesamt* *summe"
    " *betrag *umsatz erlös* *wert brutto netto valor receita faturamento venda importe monto ingreso venta montant"
    " vente ttc ht ca chiffre importo bedrag omzet сумма выручка 合計 小計 金額 売上 総額 金额 销售额 总价 금액 매출"
)
NET = Words("net netto líquido neto")
QUANTITY = Words(
    "quantity* qty units pcs pieces items *menge anzahl stück* stk quantidade qtd qtde cantidad cant unidades quantité"
    " qté quantità aantal количество 数量 個数 点数 수량"
)
PRICE = Words(
    "price* *price rate each msrp *preis preço precio unitário unitaire"
    " prix pu prezzo prijs kurs cours цена 単価 価格 单价 단가"
)
CHARGE = Words(
    "tax taxes vat gst duty discount* coupon shipping freight postage delivery fee tip gratuity refund* refunded"
    " commission cost cogs profit margin outstanding balance wrap mwst ust *steuer steuer* rabatt* versand* gebühr*"
    " imposto icms iva frete desconto custo lucro impuesto descuento envío coste costo tva taxe remise livraison port"
    " frais sconto btw korting ндс скидка 消費税 税額 送料 値引 割引 手数料 税额 运费 折扣"
)
INCLUDING = Words("incl including inc excl excluding ex with without after before inkl exkl ohne com sem con sin hors")
STATUS = Words("*status state estado situação statut état ステータス 状态")
VOID = Words("cancel* void* refunded failed storn* annul* anulad* reembols* rembours* キャンセル 取消")
FIRST_EVENT = Words(
    "created order ordered purchase sale placed invoice transaction posting bestell* pedido commande 注文"
)
LATER_EVENT = Words(
    "ship* deliver* due paid payment fulfilled updated modified cancel* refund* closed completed exported birth dob"
    " expiry signup registered promise required liefer* versand* fällig* bezahlt zahlung* entrega envio vencimento"
    " vencimiento pagamento pago livraison expédition échéance paiement 出荷 発送 納品 配送 支払 更新"
)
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


def is_level(name: str) -> bool:
    """Whether a name is that of something to average, such as a price, and not to add up."""
    return LEVEL.within(name) and "total" not in tokens(name)


def is_numbered(name: str) -> bool:
    """Whether a name is like "Order no" or "Nº do pedido", and not like "Number of orders"."""
    plural = any(word.endswith(("s", "ungen")) and ORDER.within(word) for word in tokens(name))
    return IDENTIFIER.within(name) or (not plural and (NUMBER.within(name) or "#" in name))
