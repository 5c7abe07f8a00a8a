"""Roles with shared and fixed parameters, data with censoring, and the log-likelihood."""
