"""Tables and plots of tests at several conditions or sizes, and of several failure modes."""
