"""What drives the failure of a limit state or a system, and which sample limits its bound."""
