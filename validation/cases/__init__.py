"""The families and simulated files that the validation and the tests give to jss."""
