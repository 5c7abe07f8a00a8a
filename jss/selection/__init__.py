"""Ranking families, tests of fit, and checks of a fit's assumptions."""
