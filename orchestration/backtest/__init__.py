"""What `caudal backtest` does."""
