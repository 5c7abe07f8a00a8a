"""Roles with shared and fixed parameters, observations with their schemes, and the log-likelihood."""
