CREATE OR REPLACE MACRO internal.holding_ratios(holdings, as_of, years) AS TABLE
WITH holding_rows AS (
    FROM portfolio_holdings(holdings, as_of := as_of)
),

ratio_arguments AS (
    SELECT coalesce(as_of::DATE, DATE '9999-12-31') AS ratio_last_day, years::DOUBLE AS ratio_years
)

FROM query($$
    WITH held_rows AS MATERIALIZED (FROM holding_rows),

    -- A holding's own history serves to choose among its sources. Without published ratios, a stock has only one.
    rows_to_compare AS (
        FROM held_rows WHERE index_code IS NOT NULL OR EXISTS (FROM internal.published_stock_ratios)
    ),

    own_history AS MATERIALIZED (
        FROM internal.holding_history('rows_to_compare', (SELECT ratio_last_day FROM ratio_arguments))
    ),

    own_best AS MATERIALIZED (
        FROM internal.best_series('own_history', (SELECT ratio_years FROM ratio_arguments))
    )

    FROM internal.equity_ratios(
        'held_rows', 'own_history', 'own_best', DATE '1900-01-01', (SELECT ratio_last_day FROM ratio_arguments)
    )
$$);
