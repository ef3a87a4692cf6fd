"""BaoStock, through its own client."""
