"""Each question as a whole process, on the warehouses that `history` leaves."""

import sys
from statistics import median

from csi_pipeline.home import Home
from csi_pipeline_tests import support
from csi_pipeline_tests.bench.measure import measure_command, show, show_fact

MAX_SECONDS = 2
_HOLDINGS = 50
_REPEATS = 3
_ROUNDS = 20  # for the ratios, since a fraction of a second varies by a third from run to run
_PLAIN_QUERY = """
import sys, duckdb
history = f"SELECT trade_date, pe_parent_ttm AS pe FROM derived.stock_valuations WHERE security = '{sys.argv[2]}'"
print(duckdb.connect(sys.argv[1], read_only=True).execute(f'''
    WITH history AS ({history} AND trade_date > DATE '2020-01-06' AND pe > 0)
    SELECT avg((pe < (SELECT arg_max(pe, trade_date) FROM history))::INT) FROM history''').fetchall()[0][0] + 0)"""


def _questions(home, folder):
    """Each command, with a text that only a full answer has."""
    stocks = support.rows(home, f"SELECT security, name FROM stock_names ORDER BY hash(security) LIMIT {_HOLDINGS}")
    [(industry,)] = support.rows(home, "SELECT min(code) FROM vendor.industry_pe WHERE scope = 'csi'")
    (code, name), holdings = stocks[0], folder / "holdings.csv"
    holdings.write_text("name,shares\n" + "".join(f"{name},100\n" for _, name in stocks), encoding="utf-8")
    mine = f"WITH mine AS (FROM '{holdings}') FROM"
    return {
        "A stock's percentiles, by code": (["sql", f"FROM valuation_percentile('{code}')"], "pe_ttm"),
        "A stock's percentiles, by name": (["sql", f"FROM valuation_percentile('{name}')"], code),
        "An index's percentiles": (["sql", "FROM valuation_percentile('沪深300')"], "computed"),
        "An index's history": (["sql", "FROM index_valuation_history WHERE index_code = '000300'"], "000300"),
        "An index's weights": (["sql", "FROM index_weights('沪深300')"], "000300"),
        "The cheapest indices": (["sql", "FROM cheapest_indices"], "000300"),
        "The cheapest industries": (["sql", "FROM cheapest_industries"], "csi"),
        "A mistyped name, with suggestions": (["sql", f"FROM valuation_percentile('{name}X')"], "Did you mean"),
        "`csi show` of a stock": (["show", name], "Risk"),
        "`csi show` of an index": (["show", "沪深300"], "P/B"),
        "`csi show` of an industry": (["show", f"csi:{industry}"], "P/B"),
        f"`csi portfolio` of {len(stocks)} names": (["portfolio", holdings], "Tracking error"),
        "Their valuation in SQL": (["sql", f"{mine} portfolio_valuation('mine')"], "pe_ttm"),
        "Their risk in SQL": (["sql", f"{mine} portfolio_risk('mine')"], "250"),
        "Their industries in SQL": (["sql", f"{mine} portfolio_exposures('mine')"], "csrc2012"),
    }


def _best_in_turn(*commands):
    """In turn, so that a slow spell of the machine falls on all alike."""
    rounds = [[measure_command(command) for command in commands] for _ in range(_ROUNDS)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def _compare_with_a_plain_query(home, one_year, folder):
    valued = "SELECT security FROM derived.stock_valuations WHERE trade_date = '2025-01-02' AND pe_parent_ttm > 0"
    stocks = [code for (code,) in support.rows(home, f"{valued} ORDER BY hash(security) LIMIT 3")]
    (holdings := folder / "three.csv").write_text("code,shares\n" + "".join(f"{code},100\n" for code in stocks))
    plain = [sys.executable, "-c", _PLAIN_QUERY, home.published, stocks[0]]
    for work, arguments, within in (
        ("`csi show` of a stock", ["show", stocks[0]], 2),
        ("`csi portfolio` of three stocks", ["portfolio", holdings], 3),
    ):
        commands = ([*support.CSI, *arguments, "--home", each.root] for each in (home, one_year))
        ours, short, theirs = _best_in_turn(*commands, plain)
        assert "P/E" in ours.result and "P/E" in short.result
        show(work, ours, "one plain percentile query", theirs, within=within)
        show(f"{work}, on 10 years", ours, "on 1 year", short, within=1.5)


def run(folder):
    home = Home(folder / "years10")
    if not home.published.exists():
        raise SystemExit("`questions` needs the warehouse that `history` leaves: name both parts.")
    _compare_with_a_plain_query(home, Home(folder / "years1"), folder)
    for work, (arguments, expected) in _questions(home, folder).items():
        runs = [measure_command([*support.CSI, *arguments, "--home", home.root]) for _ in range(_REPEATS)]
        assert expected in runs[0].result, runs[0].result
        seconds = median(each.seconds for each in runs)
        show_fact(work, f"{seconds:.2f} s", f"{MAX_SECONDS} s", seconds <= MAX_SECONDS)
