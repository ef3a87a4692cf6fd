"""Rolling CAPM fits."""
