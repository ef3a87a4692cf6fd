"""Downloading from the online sources. Each plans its asks; `download` makes them and archives the replies."""
