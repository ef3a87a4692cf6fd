"""The replies of the online sources, as the archive holds them. Each becomes a grid for the usual readers."""
