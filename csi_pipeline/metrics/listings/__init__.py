"""Who is listed, and under which codes."""
