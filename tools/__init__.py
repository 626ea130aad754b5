"""What works on the checkout, and is not installed."""
