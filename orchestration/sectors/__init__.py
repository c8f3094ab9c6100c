"""What the commands about sectors do: decisions, plans and simulated lakes."""
