"""The made-up market, as each type of file."""
