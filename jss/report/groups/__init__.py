"""The results of many groups as one table, one JSON object and one page."""
