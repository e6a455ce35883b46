"""Spreadsheets and CSV files as rows under named columns."""
