"""BaoStock's protocol over TCP, as its own client speaks it."""

import json
import threading
import zlib
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer

STALL, HANG_UP = "stall", "hang up"
BLACKLISTED = ("10001011", "黑名单用户，请与管理员联系")
_BARS = "date,code,open,high,low,close,preclose,volume,amount,adjustflag,turn,tradestatus,pctChg,peTTM,pbMRQ,psTTM,pcfNcfTTM,isST"  # noqa: E501
_FIELDS = {
    "query_stock_basic": "code,code_name,ipoDate,outDate,type,status",
    "query_stock_industry": "updateDate,code,code_name,industry,industryClassification",
    "query_profit_data": "code,pubDate,statDate,roeAvg,npMargin,gpMargin,netProfit,epsTTM,MBRevenue,"
    "totalShare,liqaShare",
    "query_dupont_data": "code,pubDate,statDate,dupontROE,dupontAssetStoEquity,dupontAssetTurn,dupontPnitoni",
    "query_dividend_data": "code,dividPlanAnnounceDate,dividRegistDate,dividOperateDate,dividCashPsBeforeTax,"
    "dividCashPsAfterTax,dividStocksPs,dividCashStock,dividReserveToStockPs",
    "query_deposit_rate_data": "pubDate,demandDepositRate,fixedDepositRate3Month,fixedDepositRate1Year",
}


def code_of(security):
    return f"{ {'SHH': 'sh', 'SHZ': 'sz'}[security[7:]] }.{security[:6]}"


class BaoStock:
    """`fault(request)` may return STALL, HANG_UP, or an error's code and text. A request is a list of its parts."""

    def __init__(self, market):
        self.market, self.requests, self.fault = market, [], lambda request: None
        self.bars, self.whole_days_from = list(_bars(market)), ""
        self._ended = threading.Event()
        outer = self

        class Handler(StreamRequestHandler):
            def handle(self):
                with suppress(OSError):
                    for line in self.rfile:
                        if (reply := outer._reply(line.decode().rstrip("\n"))) is None:
                            return
                        self.wfile.write(reply)

        self._server = ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.daemon_threads = True
        self.port = self._server.server_address[1]
        self.environment = {"CSI_BAOSTOCK_ADDRESS": f"127.0.0.1:{self.port}"}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._server.shutdown()
        self._server.server_close()

    def asked(self, method):
        return [request[2:] for request in self.requests if request[0] == method]

    def _reply(self, message):
        signed, _, checksum = message.rpartition("\1")
        assert zlib.crc32(signed.encode()) == int(checksum)
        (version, kind, _), request = signed[:21].split("\1"), signed[21:].split("\1")
        self.requests.append(request)
        if (fault := self.fault(request)) == STALL:
            self._ended.wait()
        if fault in (STALL, HANG_UP):
            return None
        kind = "04" if fault else f"{int(kind) + 1:02}"
        body = "\1".join(fault or ("0", "success", *request[:2], *self._answer(request[0], request[2:]))).encode()
        body = zlib.compress(body) if kind in ("96", "99") else body
        signed = f"{version}\1{kind}\1{len(body):010}".encode() + body
        return signed + f"\1{zlib.crc32(signed)}<![CDATA[]]>\n".encode()

    def _answer(self, method, arguments):
        if method in ("login", "logout"):
            return []
        if method == "query_daily_history_k_AStock":
            rows = [row for row in self.bars if row["date"] == arguments[0] >= self.whole_days_from]
            return [_records([row for row in rows if row["code"] != "sh.000300"], _BARS), _BARS]
        page, size, *arguments = arguments
        if method == "query_history_k_data_plus":
            code, fields, first, last, *_ = arguments
            rows, echo = [row for row in self.bars if row["code"] == code and first <= row["date"] <= last], arguments
        else:
            rows, fields = list(getattr(self, f"_{method}")(*arguments)), _FIELDS[method]
            echo = [*arguments, fields]
        return [page, size, _records(rows[(int(page) - 1) * int(size) : int(page) * int(size)], fields), *echo]

    def _query_stock_basic(self, code, _name):
        rows = [{"code": "sh.000300", "code_name": "沪深300指数", "ipoDate": "2005-04-08", "type": 2, "status": 1}]
        for row in self.market.securities:
            dates = {"ipoDate": row["listed_on"], "outDate": row["delisted_on"] or ""}
            rows.append({"code": code_of(row["security"]), "code_name": row["name"], **dates, "type": 1, "status": 1})
        return [row for row in rows if code in ("", row["code"])]

    def _query_stock_industry(self, code, day):
        for row in self.market.securities:
            if code in ("", code_of(row["security"])):
                industry = {
                    "industry": self.market.industry_of(row["security"]),
                    "industryClassification": "证监会行业分类",
                }
                yield {"updateDate": day or "2024-09-23", "code": code_of(row["security"]), **industry}

    def _query_profit_data(self, code, year, quarter):
        for row in self.market.financials:
            end = row["period_end"]
            if (code_of(row["security"]), end.year, end.month // 3) == (code, int(year), int(quarter)):
                quotes = [quote for quote in self.market.quotes if quote["security"] == row["security"]]
                quote = [quotes[0], *(quote for quote in quotes if quote["trade_date"] <= end)][-1]
                shares = {"totalShare": f"{quote['total_shares']:.2f}", "liqaShare": f"{quote['float_shares']:.2f}"}
                profits = {"netProfit": f"{row['net_profit']:.6f}", "dupontPnitoni": "0.800000"}
                return [{"code": code, "pubDate": row["announced_on"], "statDate": end, **profits, **shares}]
        return []

    _query_dupont_data = _query_profit_data

    def _query_dividend_data(self, code, year, _year_type):
        for row in self.market.dividends:
            if (code_of(row["security"]), row["ex_date"].year) == (code, int(year)):
                cash = {"dividCashPsBeforeTax": row["cash_per_share"], "dividCashPsAfterTax": "0.27或0.3"}
                shares = {"dividStocksPs": f"{row['bonus_ratio'] * 0.4:.6f}"}
                shares |= {"dividReserveToStockPs": f"{row['bonus_ratio'] * 0.6:.6f}" if row["bonus_ratio"] else ""}
                yield {"code": code, "dividOperateDate": row["ex_date"], **cash, **shares}

    def _query_deposit_rate_data(self, _first, _last):
        changes = {"2015-08-26": "1.750000", "2015-10-24": "1.500000", "2016-01-04": ""}
        return [{"pubDate": day, "fixedDepositRate1Year": rate} for day, rate in changes.items()]


def _records(rows, fields):
    return json.dumps({"record": [[str(row.get(name, "")) for name in fields.split(",")] for row in rows]})


def _bars(market):
    index = [row | {"volume": 12 * 10**9, "amount": 18e10} for row in market.levels]
    for row in (*market.quotes, *index):
        low, high = sorted((row["close"], row["prev_close"]))
        prices = {
            "open": row["prev_close"],
            "high": high,
            "low": low,
            "close": row["close"],
            "preclose": row["prev_close"],
        }
        yield {
            "date": str(row["trade_date"]),
            "code": code_of(row["security"]) if "security" in row else "sh.000300",
            **{name: f"{figure:.4f}" for name, figure in (prices | {"amount": row["amount"]}).items()},
            **{"volume": row["volume"], "adjustflag": 3, "tradestatus": 1, "isST": 0},
            "turn": f"{100 * row['volume'] / row.get('float_shares', 1e12):.6f}",
        }
