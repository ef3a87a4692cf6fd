"""Tushare Pro, with the user's token."""
